import { describe, expect, test } from 'vitest';
import { useStack } from '../support/stack.ts';

const RULE = '{ rule: "{ $role: { eq: \\"admin\\" } }" }';
const schema = `
  type Tag @auth(query: ${RULE}, delete: ${RULE}) { id: ID! name: String }
  type Post { id: ID! title: String @search(by: [hash]) notes: [Note] shelf: Shelf }
  type Note @auth(add: ${RULE}) { id: ID! text: String }
  type Shelf @auth(update: ${RULE}) { id: ID! code: String! @id posts: [Post] @hasInverse(field: shelf) }`;
const manifest = { listed: 'mutation Clear($id: [ID!]) { deletePost(filter: { id: $id }) { msg } }' };

const stack = useStack({
  FIXTURE: 'withOptions',
  OPTIONS: JSON.stringify({ schema, trustedDocuments: { manifest, mode: 'open' } }),
  MAX_DEPTH: '2',
});

async function valuesOf(name, body) {
  const { spans } = await stack.sentry.trace((await stack.gateway.post('/graphql', body)).traceId);
  return spans.flatMap(({ attributes }) => attributes[name] ?? []);
}

describe('the span of a refused operation has its masked document', () => {
  test.for([
    [
      'over a limit',
      { query: '{ getPost(id: "0x7") { notes(order: { asc: text }) { id } } } # private' },
      ['{ getPost(id: ?) { notes(order: { asc: ? }) { id } } }'],
    ],
    ['by its id', { documentId: 'listed' }, [manifest.listed]],
    [
      'before it was analysed',
      { query: '{ a(b: "private") { ...Missing } }' },
      ['{ a(b: ?) { ...Missing } }'],
    ],
    ['in a batch', [{ query: '{ a }' }, { query: '{ a { b { c(d: 1) } } }' }], ['{ a { b { c(d: ?) } } }']],
    ['unless it does not parse', { query: '{ a(b: "private" "text") }' }, []],
  ])('%s', async ([, body, expected]) => {
    expect(await valuesOf('graphql.document', body)).toEqual(expected);
  });
});

test.for([
  ['addTag(input: [{ name: "a" }])', 'null_without_rule:addTag'],
  ['deleteTag(filter: { id: ["0x1"] })', 'null_without_rule:deleteTag'],
  ['addPost(input: [{ notes: [{ id: "0x1" }] }])', 'null_without_rule:addPost'],
  ['addPost(input: [{ notes: [{ text: "a" }] }])', 'denied:addPost'],
  ['addShelf(input: [{ code: "a" }])', 'null_without_rule:addShelf'],
  ['addShelf(input: [{ code: "a" }], upsert: true)', 'denied:addShelf'],
  ['addShelf(input: [{ code: "a", posts: [{ id: "0x1" }] }])', 'denied:addShelf'],
])('a silent null for %s is %s', async ([field, finding]) => {
  stack.dgraph.answer = { data: { a: null } };
  const query = `mutation { a: ${field} { numUids } }`;
  expect(await valuesOf('db.dgraph.findings', { query })).toEqual([finding]);
});

test.for([
  ['addTag(input: [{ name: "a" }])', []],
  ['deletePost(filter: { has: title })', ['read_amplification:deletePost']],
])('6,000 touched uids for %s give %j', async ([field, findings]) => {
  stack.dgraph.answer = { data: { a: { numUids: 1500 } }, extensions: { touched_uids: 6000 } };
  const query = `mutation { a: ${field} { numUids } }`;
  expect(await valuesOf('db.dgraph.findings', { query })).toEqual(findings);
});
