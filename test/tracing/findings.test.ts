import { describe, expect, test } from 'vitest';
import { hangUp } from '../support/mock-dgraph.ts';
import { realDgraphUrl, unique, useStack } from '../support/stack.ts';
import { passTime, stoppedClock } from './stopped-clock.ts';

const OWNER = '{ rule: "query ($u: String!) { queryTicket(filter: { owner: { eq: $u } }) { id } }" }';
const ROLE = '{ rule: "{ $role: { eq: \\"admin\\" } }" }';
const schema = `
  type User { id: ID! name: String! @id posts: [Post] tags: [String] area: MultiPolygon feed: [Post] @lambda }
  type Post { id: ID! n: Int @search user: User comments: [Comment] work: [Work] settings: Comment }
  type Comment @auth(query: ${ROLE}, add: ${ROLE}) { id: ID! text: String }
  interface Work { id: ID! }
  type Ticket implements Work @auth(query: ${OWNER}, delete: ${OWNER}) { owner: String @search(by: [hash]) }
  type Chore implements Work { text: String }
  type Query { search: [Ticket] @lambda }
  type Mutation { grantCredit: Int @lambda }`;

const stack = useStack({
  FIXTURE: 'withOptions',
  OPTIONS: JSON.stringify({ schema }),
  TRACE_SLOW_MS: '999999',
});

async function callOf(reply, { sentry } = stack) {
  const { spans } = await sentry.trace((await reply).traceId);
  return spans.find(({ op }) => /^db\.(graphql|dql)\./.test(op)).attributes;
}
const findingsOf = async (query, variables = undefined, given = stack) =>
  (await callOf(given.gateway.graphql(query, variables), given))['db.dgraph.findings'];

describe('the document and the schema', () => {
  test.for([
    ['{ mine: queryPost(first: 2) @cascade { id } }', ['cascade:queryPost']],
    ['{ getPost(id: 1) { user @cascade(fields: ["name"]) { id } } }', ['cascade:getPost.user']],
    [
      '{ a: queryPost { b: comments { id } ...F } } fragment F on Post { c: comments { text } }',
      ['unbounded_list:queryPost', 'unbounded_list:queryPost.comments'],
    ],
    ['{ queryPost(first: 0) { id } }', ['unbounded_list:queryPost']],
    ['{ queryPost(order: {asc: n}) { id } }', ['sorted_without_first:queryPost']],
    ['{ queryPost(first: 9, offset: 1000, order: {asc: n}) { id } }', ['large_offset:queryPost']],
    ['{ queryPost(first: 9, offset: 999) { id settings { id } } }', []],
    ['{ queryPost(filter: {id: ["0x1"]}) { id } queryUser(filter: {name: {eq: "a"}}) { id } }', []],
    ['{ getUser(name: "a") { tags area { polygons { coordinates { points { latitude } } } } } }', []],
    ['{ search { id } getUser(name: "a") { feed { work { id } } } }', []],
    ['{ getTicket(id: 1) { id } aggregateTicket { count } getComment(id: 1) { id } }', ['auth_rule:Ticket']],
    ['{ getPost(id: 1) { work(first: 1) { id } } }', ['auth_rule:Ticket']],
    ['mutation { deleteTicket(filter: {id: [1]}) { numUids } }', ['auth_rule:Ticket']],
    ['mutation { addTicket(input: [{}]) { numUids } }', []],
    [
      'mutation { updatePost(input: {filter: {n: {eq: 1}}}) { post { comments { id } } } }',
      ['unbounded_list:updatePost.post.comments'],
    ],
  ])('%s: %j', async ([query, expected]) => {
    expect(await findingsOf(query)).toEqual(expected);
  });

  test('are read anew with the variables of each request', async () => {
    const query =
      'query ($n: Int, $skip: Int, $by: PostOrder) { queryPost(first: $n, offset: $skip, order: $by) { id } }';
    for (const [variables, expected] of [
      [{}, ['unbounded_list:queryPost']],
      [{ n: 5 }, []],
      [{ n: 5, skip: 5000 }, ['large_offset:queryPost']],
      [{ n: null, by: { asc: 'n' } }, ['sorted_without_first:queryPost']],
    ])
      expect(await findingsOf(query, variables)).toEqual(expected);
  });

  test('explain a call that got no answer', async () => {
    stack.dgraph.answer = hangUp;
    expect(await findingsOf('mutation { deleteTicket(filter: {id: [1]}) { msg } }')).toEqual([
      'auth_rule:Ticket',
    ]);
  });

  test("come escaped as well where Sentry's scrubber would remove one", async () => {
    const escaped = async (query) =>
      (await callOf(stack.gateway.graphql(query)))['db.dgraph.findings_escaped'];
    expect(await escaped('{ queryTicket { id } }')).toEqual([
      '%61uth_rule:Ticket',
      'unbounded_list:queryTicket',
    ]);
    expect(await escaped('{ queryPost { id } }')).toBeUndefined();
  });
});

// The replies are those of Dgraph v25.3.8.
describe('the reply', () => {
  const add = (key) => `${key}: addComment(input: [{}]) { numUids }`;
  const skipped = { message: 'Mutation b was not executed because of a previous error.', path: ['b'] };
  const refused = {
    message: "couldn't rewrite mutation addComment because id 1 already exists",
    path: ['a'],
  };

  test.for([
    [add('a'), { data: { a: null } }, ['denied:addComment']],
    [add('a') + add('b'), { data: { a: { numUids: 1 }, b: null } }, ['denied:addComment']],
    [add('a') + add('b'), { errors: [skipped], data: { a: null } }, ['denied:addComment']],
    [add('a'), { errors: [refused], data: { a: null } }, []],
    [add('a'), { data: { a: { a: null } } }, []],
    ['grantCredit', { data: { grantCredit: null } }, []],
  ])('to mutation { %s }, %j: %j', async ([fields, answer, expected]) => {
    stack.dgraph.answer = answer;
    expect(await findingsOf(`mutation { ${fields} }`)).toEqual(expected);
  });

  test.for([
    [20_010, 10, ['read_amplification:getUser']],
    [999, 10, []],
    [140_000, 1_400_000, []],
  ])('touches %i uids for a text of %i bytes: %j', async ([touched_uids, length, expected]) => {
    const data = { a: null, b: { name: 'x'.repeat(length) } };
    const resolvers = [
      { fieldName: 'a', duration: 1 },
      { fieldName: 'b', duration: 2 },
    ];
    stack.dgraph.answer = {
      data,
      extensions: { touched_uids, tracing: { duration: 3, execution: { resolvers } } },
    };
    expect(
      await callOf(stack.gateway.graphql('{ a: getPost(id: 1) { id } b: getUser(id: 1) { name } }')),
    ).toMatchObject({
      'db.dgraph.findings': expected,
      'db.dgraph.touched_uids': touched_uids,
      'db.dgraph.reply_bytes': JSON.stringify(data).length,
    });
  });

  const own = useStack({}, stoppedClock());

  test('blames the network for a slow call that Dgraph spent less than half of', async () => {
    for (const [callMs, insideMs, expected] of [
      [1000, 499, ['network:getPost']],
      [1000, 501, []],
      [999, 1, []],
    ]) {
      own.dgraph.answer = async () => {
        await passTime(own.gateway, callMs);
        return { data: {}, extensions: { tracing: { duration: insideMs * 1e6 } } };
      };
      expect(await findingsOf('{ a: getPost(id: 1) { id } }', undefined, own)).toEqual(expected);
    }
  });

  test('names the predicates that a DQL query touched most', async () => {
    const num_uids = { '': 0, a: 20_501, b: 1, c: 501, d: 187, _total: 22_690, uid: 1500 };
    own.dgraph.answer = (_call, response) =>
      response
        .setHeader('dgraph-toucheduids', '22690')
        .end(JSON.stringify({ data: { all: [] }, extensions: { metrics: { num_uids } } }));
    expect((await callOf(own.gateway.request('/api/data'), own))['db.dgraph.findings']).toEqual([
      'read_amplification:a',
      'predicate:a',
      'predicate:c',
      'predicate:d',
    ]);
  });
});

describe.skipIf(!realDgraphUrl)('on a real Dgraph, whose schema the gateway reads', () => {
  const real = useStack({ DGRAPH_URL: realDgraphUrl, TRACE_SLOW_MS: '999999' });

  test('a cascade that finds nothing is named, with the work that it made', async () => {
    const handle = unique('findings');
    const posts = Array(600).fill({ title: 'findings' });
    const add = 'mutation ($input: [AddAuthorInput!]!) { addAuthor(input: $input) { numUids } }';
    expect((await real.gateway.graphql(add, { input: [{ handle, posts }] })).code).toBeUndefined();
    const query =
      'query ($handle: String) { getAuthor(handle: $handle) { posts(first: 1) @cascade { title at } } }';
    expect(await findingsOf(query, { handle }, real)).toEqual([
      'cascade:getAuthor.posts',
      'read_amplification:getAuthor',
    ]);
  });

  test('a rule that is a query is named, and so are the predicates of DQL', async () => {
    expect(await findingsOf('{ queryNote { id } }', undefined, real)).toEqual([
      'auth_rule:Note',
      'unbounded_list:queryNote',
    ]);
    expect((await callOf(real.gateway.request('/api/data'), real))['db.dgraph.findings']).toEqual([
      'predicate:name',
    ]);
  });
});
