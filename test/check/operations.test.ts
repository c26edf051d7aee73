// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are the source code of an app
import { describe, expect, test } from 'vitest';
import { examine, gravest } from './examine.ts';

const schema = `
type User @withSubscription { id: ID! name: String! @id following: [User] posts: [Post] @hasInverse(field: author) }
type Post @withSubscription {
  id: ID! title: String! @search(by: [hash]) likes: Int @search at: Point @search author: User
  summary: String @lambda
}
type Tag { label: String }`;

/** The findings about operations. Those about what is exposed are left out. */
async function findingsIn(files, more = {}) {
  const report = await examine({ schema, files, ...more });
  const findings = report.findings.filter(
    ({ name, place }) => !/^(open|closed)_write$/.test(name) && place !== 'Post.summary',
  );
  return { ...report, findings };
}

describe("the Worker's own checks decide", () => {
  test.for([
    ['{ queryUser { following { following { following { name } } } } }', {}, 'TOO_COSTLY'],
    ['{ getUser(name: "a") { posts { author { name } } } }', { MAX_DEPTH: '2' }, 'TOO_DEEP'],
    ['mutation { deletePost(filter: {}) { msg } }', {}, 'UNFILTERED_MUTATION'],
    [
      'mutation { deletePost(filter: { id: ["0x1"] }) { msg } }',
      { ALLOW_MUTATIONS: 'false' },
      'MUTATIONS_DISABLED',
    ],
    [
      'mutation ($t: [AddTagInput!]!) { addTag(input: $t) { numUids } }',
      { ALLOW_UNGUARDED_MUTATIONS: 'false' },
      'UNGUARDED_MUTATION',
    ],
    ['{ __schema { types { name } } }', { ALLOW_INTROSPECTION: 'false' }, 'INTROSPECTION_DISABLED'],
    ['query ($n: Int = 2000000) { queryTag(first: $n) { label } }', {}, 'TOO_COSTLY'],
  ])('%s with %j is %s', async ([text, vars, code]) => {
    const { findings } = await findingsIn({ 'a.graphql': text }, { vars });
    expect(findings).toMatchObject([
      {
        name: 'refused_operation',
        level: 'error',
        place: 'a.graphql:1',
        message: expect.stringMatching(`^${code}: `),
      },
    ]);
  });

  test.for([
    'mutation ($f: PostFilter!) { deletePost(filter: $f) { msg } }',
    'mutation ($f: TagFilter!) { deleteTag(filter: $f) { msg } }',
    'mutation ($ids: [ID!]) { deletePost(filter: { id: $ids }) { msg } }',
    'mutation ($t: StringHashFilter) { deletePost(filter: { title: $t }) { msg } }',
    'mutation ($r: IntRange) { deletePost(filter: { likes: { between: $r } }) { msg } }',
    'mutation ($i: UpdateUserInput!) { updateUser(input: $i) { numUids } }',
    'mutation ($p: PointRef, $a: UserRef) { addPost(input: [{ title: "t", at: $p, author: $a }]) { numUids } }',
    'query ($n: NearFilter!) { queryPost(filter: { at: { near: $n } }, first: 5) { id } }',
    'query ($n: Int) { queryUser(first: $n) { following(first: $n) { following(first: $n) { following(first: $n) { name } } } } }',
    '{ queryPost(first: 1) @connection(key: "k") { isOpen @client author { draft @client { text } } } }',
    '{ isLoggedIn @client }',
  ])('%s is not refused for what only the running app knows', async (text) => {
    expect(gravest(await findingsIn({ 'a.graphql': text, 'b.graphql': '{ __typename }' }))).toEqual([]);
  });

  test('under LIMITS_MODE=report a limit only warns', async () => {
    const vars = { MAX_DEPTH: '1', LIMITS_MODE: 'report' };
    const report = await findingsIn({ 'a.graphql': '{ getPost(id: "0x1") { author { name } } }' }, { vars });
    expect(gravest(report)).toEqual(['over_limit a.graphql:1']);
  });

  test('a write that a verified caller may send is no error', async () => {
    const vars = { ALLOW_UNGUARDED_MUTATIONS: 'false', JWT_JWKS_URL: 'https://example.com/keys' };
    const { findings } = await findingsIn(
      { 'a.graphql': 'mutation { addTag(input: []) { numUids } }' },
      { vars },
    );
    expect(findings.filter(({ place }) => place === 'a.graphql:1')).toMatchObject([
      { name: 'needs_verified_caller', level: 'note' },
    ]);
  });
});

test('what makes an operation slow is named with its path', async () => {
  const text = '{ queryPost(order: { asc: likes }) { author { following { name } } } }';
  const { findings } = await findingsIn({ 'a.graphql': text });
  expect(findings.map(({ name, message }) => `${name} ${message.split(' ')[0]}`)).toEqual([
    'sorted_without_first queryPost',
    'unbounded_list queryPost.author.following',
  ]);
});

test('a subscription to a custom field is told what its polling costs', async () => {
  const files = { 'a.graphql': 'subscription { queryPost(first: 3) { summary } }' };
  const { findings } = await examine({ schema, files, vars: { SUBSCRIPTION_POLL_MS: '2000' } });
  expect(findings.filter(({ name }) => name === 'polled_subscription')).toMatchObject([
    {
      level: 'warning',
      place: 'a.graphql:1',
      message: expect.stringMatching(/^queryPost.summary .* 30 calls a minute/),
    },
    { level: 'note', place: 'Post.summary' },
  ]);
});

test('operations are found in a folder, with fragments from other files, and a typo is placed on its line', async () => {
  const report = await findingsIn({
    'src/parts.gql': '\uFEFF# Shared\r\nfragment Card on Post {\r\n  title\r\n  titel\r\n}',
    'src/list.tsx': [
      "import { gql } from '@apollo/client';",
      'const url = `${base}/graphql`;',
      '// const old = gql`{ gone }`;',
      'const LIST = gql`',
      '  query List { queryPost(first: 1) { ...Card } }',
      '  ${CARD}',
      '`;',
      "const page = <p>It's {url}</p>;",
      'const one = graphql(/* GraphQL */ `query One { getPots(id: "0x1") { id } }`);',
      'const two = gql<Data, { id: string }>`query Two { getPost(id: "0x1") { ...Lost } }`;',
      'const built = gql`{ queryPost { ${fields} } }`;',
      'const broken = `#graphql',
      '  query { queryPost { ) }`;',
    ].join('\n'),
    'src/Page.vue': Buffer.from(
      '\uFEFF<script>\nconst q = gql`{ queryTag(first: 1) { label } }`\n</script>',
      'utf16le',
    ),
    'src/schema.graphql': `${schema} type Empty implements Nothing {}`,
    'src/node_modules/other/index.js': 'gql`{ theirs }`',
    'src/data.json': '[1]',
  });
  expect(gravest(report).sort()).toEqual([
    'invalid_operation src/list.tsx:10',
    'invalid_operation src/list.tsx:13',
    'invalid_operation src/list.tsx:9',
    'invalid_operation src/parts.gql:4',
    'operation_not_examined src/list.tsx:11',
  ]);
  expect(report.operations).toBe(4);
  expect(report.findings.map(({ message }) => message)).toEqual(
    expect.arrayContaining([
      'Cannot query field "titel" on type "Post". Did you mean "title"?',
      'Cannot query field "getPots" on type "Query". Did you mean "getPost"?',
    ]),
  );
});

test('a path without operations does not pass in silence', async () => {
  expect(gravest(await findingsIn({ 'src/a.ts': 'export {};' }))).toEqual(['operation_not_examined src']);
});

test.for([
  { one: 'query Bad { queryTag { lable } }' },
  {
    format: 'apollo-persisted-query-manifest',
    version: 1,
    operations: [{ id: 'one', body: 'query Bad { queryTag { lable } }' }],
  },
])('a manifest is read: %j', async (manifest) => {
  expect(gravest(await findingsIn({ 'm.JSON': JSON.stringify(manifest) }))).toEqual([
    'invalid_operation m.JSON (Bad)',
  ]);
});

test('under strict trusted documents, an operation passes if a generator could have made the listed one of it', async () => {
  const manifest = {
    a: 'query Kept { queryTag(first: 1) { __typename label } }',
    b: 'query Changed { queryPost(first: 1) { id } }',
  };
  const text =
    'query Kept {\n queryTag(first: 1) { label } }\nquery Changed { queryPost(first: 1) { id title } }';
  const { findings } = await findingsIn(
    { 'a.graphql': text },
    { options: { trustedDocuments: { manifest } } },
  );
  expect(findings).toMatchObject([
    { place: 'a.graphql:3', message: expect.stringMatching(/^UNTRUSTED_DOCUMENT/) },
  ]);
});

test.for([
  ['in another order', 'query ($b: Int, $a: Int) { queryPost(offset: $b, first: $a) { title id } }', []],
  [
    'with a directive',
    'query ($a: Int, $b: Int) { queryPost(first: $a, offset: $b) @cascade { id title } }',
    ['refused_operation a.graphql:1'],
  ],
  [
    'with a default',
    'query ($a: Int = 1, $b: Int) { queryPost(first: $a, offset: $b) { id title } }',
    ['refused_operation a.graphql:1'],
  ],
])('a trusted document, written %s', async ([, text, expected]) => {
  const manifest = {
    a: 'query ($a: Int, $b: Int) { queryPost(first: $a, offset: $b) { __typename id title } }',
  };
  const options = { trustedDocuments: { manifest } };
  expect(gravest(await findingsIn({ 'a.graphql': text }, { options }))).toEqual(expected);
});

test('empty parentheses are valid, as they are to the gateway and to Dgraph', async () => {
  const report = await findingsIn({ 'a.graphql': '{ queryPost() { title } }' });
  expect([gravest(report), report.operations]).toEqual([[], 1]);
});

test("the Worker's own documents are examined without being named", async () => {
  const options = {
    routes: [{ method: 'GET', path: '/posts', graphql: '{ queryPost { titel } }' }],
    trustedDocuments: { manifest: { a: 'query Old { queryComment { id } }' }, mode: 'open' },
    cache: { Tags: { ttl: 1, document: 'query Tags { queryTag { name } }' } },
  };
  expect(gravest(await findingsIn({}, { options }))).toEqual([
    'invalid_operation GET /posts',
    'invalid_operation cache.Tags',
    'invalid_operation trustedDocuments (Old)',
  ]);
});

test("a near miss in a route's DQL is named, and a predicate of the database's own is not", async () => {
  const dql =
    '{ all(func: eq(Post.title, "Post.titel")) { Post.lieks Pots.title Post.legacyScore dgraph.type } }';
  const options = { routes: [{ method: 'GET', path: '/all', dql, access: 'public' }] };
  const { findings } = await findingsIn({}, { options });
  expect(findings.filter(({ level }) => level !== 'note').map(({ message }) => message)).toEqual([
    'The schema has no predicate Post.lieks. Did you mean Post.likes?',
    'The schema has no predicate Pots.title. Did you mean Post.title?',
  ]);
});

test('a trusted document exposes what a caller can switch on with its variables', async () => {
  const text = `mutation ($upsert: Boolean = false, $purge: Boolean = false) {
    addUser(input: [{ name: "a" }], upsert: $upsert) { numUids }
    deleteTag(filter: { has: label }) @include(if: $purge) { numUids }
  }`;
  const { exposure } = await findingsIn({}, { options: { trustedDocuments: { manifest: { text } } } });
  expect(exposure[0].types).toMatchObject({
    User: { update: 'open' },
    Tag: { delete: 'open' },
    Post: { add: 'no' },
  });
});

test("a resolver's header that the gateway would drop is named", async () => {
  const schema = `type Tag @generate(mutation: { add: false, update: false, delete: false }) { label: String }
    type Query { a: String @custom(http: { url: "http://a/", method: GET, forwardHeaders: ["X-Tenant", "X-Known"] }) }`;
  expect(gravest(await examine({ schema, vars: { FORWARD_HEADERS: 'X-Known' } }))).toEqual([
    'dropped_header x-tenant',
  ]);
});

describe("Relay's operations", () => {
  const FRAGMENTS = `graphql\`
    fragment Posts_user on User @refetchable(queryName: "More")
      @argumentDefinitions(count: { type: "Int", defaultValue: 3 }, title: { type: "String" }) {
      __id
      posts(first: $count, filter: { title: { eq: $title } }) { ...Post_post @arguments(isLong: true) }
    }\`;
    graphql\`fragment Post_post on Post @inline @argumentDefinitions(isLong: { type: "Boolean!" }) {
      likes @include(if: $isLong) @required(action: LOG)
    }\``;
  const findingsFor = async (selection, fragments = FRAGMENTS) =>
    gravest(await findingsIn({ 'app/a.tsx': `graphql\`query A${selection}\``, 'app/b.tsx': fragments }));

  test.for([
    ' { getUser(name: "a") { __id ...Posts_user } }',
    '($n: Int) { getUser(name: "a") { ...Posts_user @arguments(count: $n, title: "t") } }',
    ' { a: getUser(name: "a") { ...Posts_user } b: getUser(name: "b") { ...Posts_user @arguments(count: 9) } }',
  ])('query A%s passes', async (selection) => {
    expect(await findingsFor(selection)).toEqual([]);
  });

  test('are judged with the arguments of each spread', async () => {
    const twice =
      'a: getUser(name: "a") { ...Posts_user } b: getUser(name: "b") { ...Posts_user @arguments(count: 2000000) }';
    expect(await findingsFor(` { ${twice} }`)).toEqual([expect.stringMatching(/^refused_operation /)]);
  });

  test('have their mistakes placed on the right line', async () => {
    const misspelt = FRAGMENTS.replace('likes', 'lieks');
    expect(await findingsFor(' { getUser(name: "a") { ...Posts_user } }', misspelt)).toEqual([
      'invalid_operation app/b.tsx:8',
    ]);
  });
});

test.for([
  [
    'a.graphql',
    'extend type User { local: Int }\nquery A {\n  queryTag { label }',
    ['invalid_operation a.graphql:3'],
  ],
  [
    'a.ts',
    'gql`extend type User { local: Int }\nquery A { queryTag { label }`',
    ['invalid_operation a.ts:2'],
  ],
  ['a.ts', 'gql`qeury A { queryTag { label } }`', ['invalid_operation a.ts:1']],
  ['a.graphql', 'type A {\n  b: Int', ['operation_not_examined a.graphql:2']],
  ['a.graphql', 'type A { b: [Float!] @embedding @x(m: 1x: 2) }', []],
])('%s with %j is not skipped in silence, unless it is a schema', async ([name, text, expected]) => {
  const files = { [name]: text, 'sound.graphql': '{ queryTag(first: 1) { label } }' };
  expect(gravest(await findingsIn(files))).toEqual(expected);
});

test('a page that can be too costly is noted, also when its filter is a variable', async () => {
  const text =
    'query ($f: UserFilter!, $n: Int!) { queryUser(filter: $f, first: $n) { following(first: 50) { following(first: 50) { name } } } }';
  expect((await findingsIn({ 'a.graphql': text })).findings).toMatchObject([
    { name: 'refused_by_variable', message: expect.stringContaining('with 1000 for $n. TOO_COSTLY') },
  ]);
});
