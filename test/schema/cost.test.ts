import { describe, expect, test } from 'vitest';
import { useIsolates } from './isolates.ts';

const SCHEMA = `
type User { id: ID! name: String! @id age: Int @search following: [User] settings: Settings posts: [Post] @hasInverse(field: author) }
type Settings { options: Options } type Options { colors: Colors } type Colors { credits: Credits } type Credits { n: Int }
type Post { id: ID! title: String author: User comments: [Comment] related: [Remote] @lambda }
type Comment { id: ID! text: String post: Post! author: User }
type Place @key(fields: "id") { id: ID! zones: MultiPolygon @search }
type Board { key: String! @id columns: [Column] } type Column { cards: [Card] } type Card { labels: [Label] } type Label { text: String }
interface Pet { id: ID! toys: [Label] } type Cat implements Pet { boxes: [Label] } type Dog implements Pet { bones: [Label] }
union Found = Cat | Dog
type Home { id: ID! finds: [Found] }
type Dir { name: String up: Dir @dgraph(pred: "up") dirs: [Dir] @dgraph(pred: "~up") }
type Remote @remote { msg: String items: [Remote] }
type Query { feed: [Remote] @custom(http: { url: "http://127.0.0.1:1/", method: GET }) }
`;
const FOLLOWING = '{ queryUser { following { following { following { name } } } } }';

const zone = useIsolates();

async function run(query, { variables = undefined, vars = {}, options = {} } = {}) {
  const { isolate, dgraph } = await zone.database(SCHEMA);
  const reply = await isolate(vars, options).graphql(query, variables);
  return Object.assign(reply, { calls: dgraph.calls.length, attributes: await zone.attributesOf(reply) });
}

describe('with the schema known, cost counts', () => {
  test.for([
    [
      'single nodes as one, whatever their names',
      '{ getUser(name: "a") { settings { options { colors { credits { n } } } } } }',
      5,
    ],
    [
      'geo values as nothing',
      '{ getPlace(id: "0x1") { zones { polygons { coordinates { points { latitude } } } } } }',
      1,
    ],
    [
      'each level of a tree as the first',
      '{ getBoard(key: "k") { columns { cards { labels { text } } } } }',
      301,
    ],
    [
      'a list that comes round again in full',
      '{ queryPost { comments { post { comments { text } } } } }',
      10_300,
    ],
    ['a list that leads back to a type as the square root', '{ queryUser { following { name } } }', 1100],
    ['that list in full the second time', '{ queryUser { following { following { name } } } }', 101_100],
    ['a tree edge after a step upwards as multiplying', '{ queryPost { author { posts { id } } } }', 1200],
    [
      'the largest page of a tree',
      '{ getBoard(key: "k") { columns(first: 5) { cards(first: 50) { labels(first: 20) { text } } } } }',
      106,
    ],
    ['a tree of reverse predicates', '{ queryDir { dirs { dirs { dirs { name } } } } }', 400],
    ['the ids of a filter', '{ queryPost(filter: { id: ["0x2", "0x3"] }) { title } }', 2],
    ['one id in place of a list', '{ queryPost(filter: { id: "0x2" }) { title } }', 1],
    [
      'the values of an @id',
      '{ queryUser(filter: { name: { in: ["a", "b", "c"] }, age: { gt: 1 } }) { id } }',
      3,
    ],
    ['both sides of an or', '{ queryUser(filter: { name: { eq: "a" }, or: [{ id: ["0x1"] }] }) { id } }', 2],
    [
      'the narrowest part of an and',
      '{ queryUser(filter: { and: [{ age: { gt: 1 } }, { id: ["0x1"] }] }) { id } }',
      1,
    ],
    [
      'all for an or that opens the filter',
      '{ queryUser(filter: { id: ["0x1"], or: { age: { gt: 1 } } }) { id } }',
      100,
    ],
    ['all for a negated id', '{ queryUser(filter: { not: { id: ["0x1"] } }) { id } }', 100],
    ['all for a field that is no @id', '{ queryUser(filter: { age: { eq: 1 } }) { id } }', 100],
    ['all for ids that are left out', 'query ($ids: [ID!]) { queryUser(filter: { id: $ids }) { id } }', 100],
    [
      'a payload as long as its input',
      'mutation { addPost(input: [{ title: "a" }]) { post { comments { id } } } }',
      102,
    ],
    [
      'the payload of an update by its filter',
      'mutation { updatePost(input: { filter: { id: ["0x1"] }, set: { title: "a" } }) { post { id } } }',
      2,
    ],
    [
      'the dearest member of an interface',
      '{ getPet(id: "0x1") { toys(first: 2) { text } ... on Cat { boxes(first: 3) { text } } ... on Dog { bones(first: 5) { text } } } }',
      8,
    ],
    [
      'the dearest member of a union',
      '{ getHome(id: "0x1") { finds(first: 1) { ...P ... on Cat { boxes(first: 3) { text } } ... on Dog { bones(first: 5) { text } } } } } fragment P on Pet { toys(first: 2) { text } }',
      9,
    ],
    [
      'nothing for a root field that is skipped',
      `{ queryPost { id } ... @skip(if: true) ${FOLLOWING} }`,
      100,
    ],
  ])('%s', async ([, query, cost]) => {
    const { code, attributes } = await run(query);
    expect([code, attributes['graphql.cost']]).toEqual([undefined, cost]);
  });

  test('a list without first as UNBOUNDED_LIST_SIZE', async () => {
    const { attributes } = await run('{ queryPost { title } }', { vars: { UNBOUNDED_LIST_SIZE: '7' } });
    expect(attributes['graphql.cost']).toBe(7);
  });
});

describe('a refusal names the dearest path, with advice that its field can take', () => {
  test.for([
    [FOLLOWING, /queryUser\.following\.following\.following\. Give following a small "first"/],
    [
      '{ queryUser { following { posts { comments { author { following { following { name } } } } } } } }',
      /Give following/,
    ],
    [
      '{ getUser(name: "a") { ...A } } fragment A on User { a: following { b: following { following { name } } } }',
      /getUser\.following\.following\.following\./,
    ],
    [
      '{ queryPost(first: 2000) { comments(first: 1000) { id } } }',
      /queryPost\.comments\. Lower the "first" of queryPost/,
    ],
    ['{ feed { items { items { items { msg } } } } }', /Select fewer levels below items/],
    [
      '{ queryUser(first: 1) @cascade { posts(first: 1) { author { posts(first: 1) { author { posts(first: 1) { id } } } } } } }',
      /Under @cascade/,
    ],
  ])('%s', async ([query, advice]) => {
    const { code, message, calls } = await run(query);
    expect([code, message, calls]).toEqual(['TOO_COSTLY', expect.stringMatching(advice), 0]);
  });
});

test('an empty list around an endless one does not lift the limit', async () => {
  const nothing = '_entities(representations: []) { a(first: 1e308) { b(first: 1e308) { id } } }';
  expect((await run(`{ ${nothing} ... ${FOLLOWING} }`, { options: { schema: SCHEMA } })).code).toBe(
    'TOO_COSTLY',
  );
});

describe("lists without first are the operator's choice", () => {
  test('in a trusted document, though not a first that the caller leaves out', async () => {
    const paged = `query ($n: Int) ${FOLLOWING.replaceAll('following', 'following(first: $n)')}`;
    const options = { trustedDocuments: { manifest: { a: FOLLOWING, b: paged }, mode: 'open' } };
    expect((await run(FOLLOWING, { options })).calls).toBe(1);
    expect((await run(paged, { options })).code).toBe('TOO_COSTLY');
    expect((await run(`${FOLLOWING} `, { options })).code).toBe('TOO_COSTLY');
  });

  test('in a named route', async () => {
    const { isolate } = await zone.database(SCHEMA);
    const gateway = isolate({}, { routes: [{ method: 'GET', path: '/web', graphql: FOLLOWING }] });
    expect((await gateway.request('/web')).status).toBe(200);
  });
});

test('LIMITS_MODE=report runs what depth, aliases and cost would refuse, and records it', async () => {
  const vars = { LIMITS_MODE: 'report', MAX_DEPTH: '2', MAX_ALIASES: '0', MAX_TOKENS: '30' };
  const lines = zone.watchLog(/wouldRefuse/);
  const { calls, attributes } = await run(FOLLOWING.replace('name', 'a: name'), { vars });
  const codes = ['TOO_DEEP', 'TOO_MANY_ALIASES', 'TOO_COSTLY'];
  expect([calls, attributes['graphql.limits.would_refuse']]).toEqual([1, codes]);
  await expect.poll(() => lines().map((line) => JSON.parse(line).wouldRefuse)).toEqual([codes]);
  expect((await run(`{ ${'__typename '.repeat(40)} }`, { vars })).code).toBe('TOO_MANY_TOKENS');
});

test('without introspection, _service shows the schema only to a verified caller', async () => {
  const { isolate, dgraph } = await zone.database(SCHEMA);
  const gateway = isolate({ ALLOW_INTROSPECTION: 'false', API_KEYS: 'router' });
  const query = '{ ... { a: _service { sdl } } }';
  expect([(await gateway.graphql(query)).code, dgraph.calls]).toEqual(['INTROSPECTION_DISABLED', []]);
  expect((await gateway.graphql(query, undefined, { 'x-api-key': 'router' })).code).toBeUndefined();
});
