import { describe, expect, test } from 'vitest';
import { InputSchema } from '../../cli/check/input-schema.ts';
import { differencesBetween } from '../../cli/schema-change/differences.ts';
import { harmToSecrets } from '../../cli/schema-change/harm.ts';
import { examine } from './examine.ts';

const SCHEMA = `
interface Text { id: ID! draft: Boolean @search }
type Post implements Text @auth(
  query: { or: [
    { rule: "{$role: {in: [\\"admin\\", \\"editor\\"]}}" }
    { rule: """query ($sub: String!) { queryPost(filter: { draft: false, state: { in: [OPEN, SHUT] } }) { id author(filter: { name: { eq: $sub } }) { name } } }""" }
  ] }
) {
  title: String @search(by: [term, hash])
  state: State @search
  author: User @hasInverse(field: posts)
  seen: Int @default(add: { value: "0" })
}
type User { name: String! @id posts: [Post] }
enum State { OPEN SHUT }
union Item = Post | User
input Range { from: Int }
type Query { top(first: Int, range: Range): [Post] @custom(dql: "{ top(func: eq(Post.title, \\"a b\\")) { id: uid } }") }
# Dgraph.Secret API "first-secret"
# Dgraph.Authorization {"VerificationKey":"first-key","Header":"X-Token","Namespace":"app","Algo":"HS256"}
`;

function edited(from, to) {
  const text = SCHEMA.replace(from, () => to);
  expect(text).not.toBe(SCHEMA);
  return text;
}
const pair = (from, to) => [new InputSchema('a', SCHEMA), new InputSchema('b', edited(from, to))] as const;
const changesOf = (from, to) => differencesBetween(...pair(from, to)).map(({ sentence }) => sentence);
const RULE = 'Post: the @auth rule for query changes.';

test.for([
  ['type User {', '"A person" type User { # of ours\n'],
  ['name: String! @id posts: [Post]', 'posts: [Post], name: String! @id'],
  ['OPEN SHUT }', 'SHUT OPEN }'],
  ['Post | User', 'User | Post'],
  ['[term, hash]', '["hash", "term"]'],
  ['State @search', 'State @search(by: [hash])'],
  ['title: String', 'id: ID! title: String @dgraph(pred: "Post.title")'],
  ['type User', 'type User @generate(query: { get: true })'],
  ['posts: [Post] }', 'posts: [Post] @hasInverse(field: "author") }'],
  ['{$role: {in: [\\"admin\\", \\"editor\\"]}}', '{ $role: { in: [\\"editor\\",\\"admin\\"] } }'],
  ['query ($sub: String!) {', 'query Mine($sub:String!){ # her own\n'],
  ['draft: false, state: { in: [OPEN, SHUT] }', 'state: {in: [SHUT OPEN]} draft: false'],
  ['{ top(func: eq(', '{top( func:eq('],
])('%j means the same as %j', ([from, to]) => expect(changesOf(from, to)).toEqual([]));

test.for([
  [', \\"editor\\"', '', RULE],
  ['$role', '$Role', RULE],
  ['[OPEN, SHUT]', '[OPEN]', RULE],
  ['draft: false', 'draft: true', RULE],
  ['eq: $sub', 'eq: "$sub"', RULE],
  ['$sub: String!', '$sub: String', RULE],
  ['{ or: [', '{ and: [', RULE],
  ['{ name } }', '{ name posts { id } } }', RULE],
  [
    'interface Text',
    'interface Text @auth(add: { rule: "{$a: {eq: 1}}" })',
    'Text: the @auth rule for add is added.',
  ],
  ['draft: Boolean', 'draft: Boolean!', 'Text.draft: the type changes from Boolean to Boolean!.'],
  ['[term, hash]', '[term]', 'Post.title: the index changes from hash, term to term.'],
  ['value: "0"', 'value: "1"', 'Post.seen: @default changes.'],
  ['seen: Int', 'seen: Int @dgraph(pred: "n")', 'Post.seen: the predicate changes from Post.seen to n.'],
  ['SHUT }', 'SHUT LOST }', 'State: the value LOST is added.'],
  ['Post | User', 'Post', 'Item: the member User is removed.'],
  ['from: Int', 'from: Int to: Int', 'Range.to is added.'],
  ['first: Int', 'first: Int!', 'Query.top: the argument first changes from Int to Int!.'],
  ['a b', 'a  b', 'Query.top: @custom changes.'],
  ['type User', 'type User @generate(mutation: { add: false })', 'User: @generate (no add) is added.'],
  ['type User', 'type User @withSubscription', 'User: the subscription is added.'],
  ['type User', 'type Tag { name: String } type User', 'Tag is added.'],
])('%j replaced by %j is listed', ([from, to, sentence]) => expect(changesOf(from, to)).toEqual([sentence]));

test.for([
  ['first-key', 'other-key', ['Dgraph.Authorization']],
  ['"Algo"', '"ClosedByDefault":true,"Algo"', ['Dgraph.Authorization']],
  ['# Dgraph.Authorization', '#', ['Dgraph.Authorization']],
  ['first-secret', 'other-secret', ['Dgraph.Secret API']],
  ['Secret API', 'Secret NEW', ['Dgraph.Secret API']],
  [
    '"Header":"X-Token","Namespace":"app"',
    '"namespace": "app", "header": "X-Token", "ClosedByDefault": false',
    [],
  ],
  ['# Dgraph.Secret', '#Dgraph.Secret NEW "other-secret"\n  #  Dgraph.Secret', []],
])('in the comments, %j replaced by %j breaks %j', ([from, to, places]) => {
  const findings = harmToSecrets(...pair(from, to));
  expect(findings.map(({ place }) => place)).toEqual(places);
  expect(JSON.stringify(findings)).not.toMatch(/-key|-secret/);
});

describe('without a Dgraph', () => {
  const invalid = async (schema) =>
    (await examine({ schema })).findings.filter(({ name }) => name === 'invalid_schema');

  test.for([
    ['{ name } }', '{ nmae } }', 'nmae'],
    ['draft: false', 'drafts: false', 'drafts'],
    ['draft: false', 'seen: { eq: 1 }', 'seen'],
    ['[OPEN, SHUT]', '[OPEN, CLOSED]', 'enum State'],
    ['eq: $sub', 'eq: $usb', 'usb'],
    ['{ name } }', '@cascde { name } }', 'cascde'],
    ['queryPost', 'queryPosts', 'queryPosts'],
    ['query: { or', 'qeury: { or', 'Did you mean "query"'],
    ['{ or: [', '{ any: [', '"any" is none of'],
    [/queryPost.*(?=""")/, 'queryUser(filter: { name: { eq: $sub } }) { name } }', 'must ask queryPost'],
  ])('%s written as %j in a rule is invalid', async ([from, to, word]) => {
    expect(await invalid(edited(from, to))).toMatchObject([
      { level: 'error', place: 'Post', message: expect.stringContaining(word) },
    ]);
  });

  test('the rest is left to Dgraph', async () => {
    expect(await invalid(SCHEMA)).toEqual([]);
    expect(await invalid(edited('seen: Int', 'seen: Long'))).toEqual([]);
  });
});
