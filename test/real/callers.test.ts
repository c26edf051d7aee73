import { beforeAll, beforeEach, describe, expect, inject, test } from 'vitest';
import { findDgraphBinary } from '../../cli/dgraph/cluster.ts';
import { ABORTED, OVERLOADED, STARTING, writeFailed } from '../fixtures/fault-texts.ts';
import { generateSubjects, runRespellings } from '../fuzz/parsing.ts';
import { Random } from '../fuzz/random.ts';
import { startRig } from '../fuzz/rig.ts';
import { runFuzz } from '../fuzz/run.ts';
import { unusedDirectives } from '../fuzz/schemas/coverage.ts';
import { FIXED } from '../fuzz/schemas/subject.ts';
import { seed } from '../fuzz/seed.ts';
import { Tally } from '../fuzz/tally.ts';
import { queryFailure } from '../support/mock-dgraph.ts';
import { times, unique } from '../support/stack.ts';

const binary = findDgraphBinary();
const REFUSED = 'GRAPHQL_VALIDATION_FAILED';
const point = (longitude, latitude) => ({ longitude, latitude });
const failing = (error) => JSON.stringify({ errors: [error] });

// A Dgraph of its own: it calls resolvers, and it would die if a guard failed.
describe.skipIf(!binary)('in front of a real Dgraph with resolvers', () => {
  let rig;
  beforeAll(async () => {
    rig = await startRig(binary, inject('bundles').worker);
    await seed(rig.alphaUrl);
    return rig.stop;
  });
  beforeEach(() => void Object.assign(rig.resolvers, { scriptedCalls: 0, greeting: undefined }));

  async function post(url, query, variables = undefined) {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(`${url}/graphql`, {
      method: 'POST',
      headers,
      body: JSON.stringify({ query, variables }),
    });
    const { extensions, ...json } = await response.json();
    return { status: response.status, json, code: json.errors?.[0].extensions?.code };
  }
  const direct = (query, variables = undefined) => post(rig.alphaUrl, query, variables);
  const known = (query, variables = undefined) => post(rig.gateways.known.url, query, variables);

  describe.for(['known', 'unknown'])('with the schema %s', (knowledge) => {
    const ask = (query, variables = undefined) => post(rig.gateways[knowledge].url, query, variables);

    test.for([
      ['mutation { addMainPlace(input: [{ name: "a", area: { coordinates: [] } }]) { numUids } }'],
      [
        'mutation ($in: [AddMainPlaceInput!]!) { addMainPlace(input: $in) { numUids } }',
        { in: { name: 'a', zones: { polygons: { coordinates: [] } } } },
      ],
      [
        `mutation ($area: PolygonRef = { coordinates: [] }) { ... { updateMainUser(input: {
          filter: { has: name }, set: { likes: { mainPlaceRef: { name: "a", area: $area } } } }) { numUids } } }`,
      ],
      ['{ querySimilarMainDocByEmbedding(by: cosine, topK: 0, vector: [0, 1, 0]) { code } }'],
      ['query ($k: Int = -1) { querySimilarMainDocById(by: dot, topK: $k, code: "red fox") { code } }'],
      [
        'query ($v: [Float!]!) { querySimilarMainDocByEmbedding(by: dot, topK: 1, vector: $v) { code } }',
        { v: [1, 1, 'a'] },
      ],
      [
        'query ($near: NearFilter) { queryMainPlace(filter: { spot: { near: $near } }) { name } }',
        { near: { distance: '1 km', coordinate: point(1, 1) } },
      ],
      ['query ($at: DateTime) { queryMainPost(filter: { at: { eq: $at } }) { id } }', { at: ['2020'] }],
      ['query ($f: MainPostFilter) { queryMainPost(filter: $f) { id } }', { f: { id: [true] } }],
      [
        'query ($all: [_Any!]!) { _entities(representations: $all) { __typename } }',
        { all: [{ handle: {} }] },
      ],
      ['{ queryMainPost @cascade(fields: [null]) { id } }'],
      ['mutation { addMainPost(input: null) { numUids } }'],
    ])('%s is refused', async ([query, variables]) => {
      expect((await ask(query, variables)).code).toBe(REFUSED);
    });

    test.for([
      [
        'query ($or: [MainPostFilter]) { queryMainPost(filter: { rank: { eq: 1 }, or: $or }) { id } }',
        { or: null },
      ],
      [
        'query ($near: NearFilter) { queryMainPlace(filter: { spot: { near: $near } }) { name } }',
        { near: { distance: '1000', coordinate: point('1.0', 1) } },
      ],
      [
        'query ($p: PolygonRef!) { queryMainPlace(filter: { spot: { within: { polygon: $p } } }) { name } }',
        { p: { coordinates: { points: [point(0, 0), point(1, 0), point(1, 1), point(0, 1)] } } },
      ],
      ['{ querySimilarMainDocByEmbedding(by: cosine, topK: 1, vector: [0, 1, 0], ef: 0) { code } }'],
      ['{ queryMainComment { post(filter: { title: { eq: "none" } }) { id } } }'],
      ['mutation { addMainPost(input: { title: "a", at: "2020-01-01T00:00:00-00:01" }) { numUids } }'],
      [
        'mutation ($v: [Float!]) { addMainDoc(input: { code: "a", dot: $v }) { numUids } }',
        { v: [JSON.rawJSON('1e39'), 1, 1] },
      ],
    ])('%s is answered as directly', async ([query, variables]) => {
      expect(await ask(query, variables)).toEqual(await direct(query, variables));
    });

    test.for([
      ['{ queryMainPost(filter: { rank: { eq: 1 } NULL }) { id } }', 'or: null'],
      ['{ queryMainUser { posts(filter: { not: { rank: { eq: 1 } NULL } }) { id } } }', 'has: null'],
    ])('in %s, a literal %s counts as left out', async ([query, part]) => {
      const reply = await ask(query.replace('NULL', part));
      expect([reply, reply.json.errors]).toEqual([await direct(query.replace('NULL', '')), undefined]);
    });

    test('a "not" that holds only a null is the same mistake as an empty one', async () => {
      const reply = await ask('{ queryMainUser { posts(filter: { not: { has: null } }) { id } } }');
      expect([reply, reply.json.errors[0].message]).toEqual([
        await direct('{ queryMainUser { posts(filter: { not: {} }) { id } } }'),
        expect.stringContaining('Invalid filter statement'),
      ]);
    });

    test.for(['String = "x"', 'String! = "x"', 'String # why\n = """x"""'])(
      'the default in %j is used at once, and loosens nothing',
      async (definition) => {
        const add = 'addMainPost(input: [{ title: $title }]) { mainPost { title } }';
        const query = `mutation A($title: ${definition}) { ${add} }`;
        expect((await ask(query)).json).toEqual({ data: { addMainPost: { mainPost: [{ title: 'x' }] } } });
        expect((await ask(query, { title: null })).json.data).toBeUndefined();
        const untitled = await direct('mutation { addMainPost(input: [{ rank: 1 }]) { numUids } }');
        expect(untitled.json.errors[0].message).toMatch(/title of required type String! was not provided/);
      },
    );

    test("a read that trips Dgraph with an empty aggregate gets Dgraph's message, and works with its id last", async () => {
      const query = '{ queryMainUser { id postsAggregate { rankMin } } }';
      const reply = await ask(query);
      expect([reply, reply.json.errors[0].message]).toEqual([
        await direct(query),
        expect.stringContaining('panic'),
      ]);
      expect((await ask('{ queryMainUser { postsAggregate { rankMin } id } }')).json).toEqual({
        data: { queryMainUser: [{ postsAggregate: { rankMin: null }, id: expect.any(String) }] },
      });
    });

    test('a default may be the number that a node is looked up by', async () => {
      const reply = await ask('query ($n: Int = 1) { getMainTopic(number: $n) { number } }');
      expect(reply.json).toEqual({ data: { getMainTopic: { number: 1 } } });
    });

    test.for([
      ['pay', { message: 'Transaction has been aborted. Please retry' }],
      ['pay', { message: STARTING }],
      ['pay', { message: 'Insufficient funds', extensions: { code: 'NO_FUNDS' } }],
      ['pay', { message: 'Internal Server Error: dial tcp 127.0.0.1:1' }],
      ['addCredit', { message: ABORTED, path: ['addCredit'], locations: [{ line: 1, column: 1 }] }],
      ['addCredit', { message: writeFailed('addCredit', OVERLOADED), path: ['addCredit'] }],
      ['queryRelay', queryFailure(OVERLOADED, 'queryRelay').errors[0]],
      ['queryRelay', { message: 'unable to parse jwt token: Token is expired' }],
    ])('%s is called once when it answers %j, and its caller gets that', async ([field, error]) => {
      const type = field.startsWith('query') ? 'query' : 'mutation';
      const reply = await ask(`${type} ($r: String!) { ${field}(status: 500, reply: $r) { msg } }`, {
        r: failing(error),
      });
      expect([reply.status, reply.json, rig.resolvers.scriptedCalls]).toEqual([
        200,
        { errors: [error], data: { [field]: null } },
        1,
      ]);
    });

    test.for([
      [
        'mutation { updateMainUser(input: { filter: { has: name }, set: { nick: "a" } }) { mainUser { greeting } } }',
        ABORTED,
      ],
      ['{ queryMainUser { greeting } }', queryFailure(OVERLOADED).errors[0].message],
    ])('a resolver below %s does not speak for Dgraph', async ([query, message]) => {
      rig.resolvers.greeting = { status: 500, reply: failing({ message }) };
      const reply = await ask(query);
      expect([reply.status, reply.json.errors[0].message, rig.resolvers.scriptedCalls]).toEqual([
        200,
        message,
        1,
      ]);
    });

    test("a resolver's value of the wrong shape is the application's error", async () => {
      const query = '{ relayList(status: 200, reply: "{}") { msg } }';
      const reply = await ask(query);
      expect([reply, Object.keys(reply.json)]).toEqual([await direct(query), ['errors']]);
    });

    test('conflicts are retried although __typename comes first', async () => {
      const title = unique('post');
      await direct(`mutation { addMainPost(input: { title: "${title}" }) { numUids } }`);
      const replies = await times(6, (rank) =>
        ask(
          `mutation { __typename updateMainPost(input: { filter: { title: { eq: "${title}" } }, set: { rank: ${rank} } }) { numUids } }`,
        ),
      );
      expect(replies.map(({ json }) => json)).toEqual(
        Array(6).fill({ data: { __typename: 'Mutation', updateMainPost: { numUids: 1 } } }),
      );
    });
  });

  test.for([
    [
      'mutation ($s: State) { addMainPost(input: { title: "a", state: $s }) { numUids } }',
      /Did you mean "OPEN"/,
      { s: 'open' },
    ],
    ['mutation { addMainDoc(input: { code: "a", cosine: [] }) { numUids } }', /"cosine" must not be empty/],
    ['mutation { addMainPost(input: { title: "a", at: 1700000000000 }) { numUids } }', /not milliseconds/],
    [
      'mutation ($d: [DateTime]) { addMainUser(input: { name: "a", handle: "a", password: "password", posts: { title: "a", days: $d } }) { numUids } }',
      /years 0 to 9999/,
      { d: [0, -62167219201] },
    ],
    [
      'mutation ($f: Float) { updateMainPost(input: { filter: { has: rank }, set: { score: $f } }) { numUids } }',
      /score must be a finite number/,
      { f: '-Infinity' },
    ],
    ['mutation { addMainComment(input: { post: { rank: 1 } }) { numUids } }', /required field "title"/],
    [
      'mutation { updateMainPost(input: { filter: { has: rank }, remove: { title: null } }) { numUids } }',
      /can't be removed/,
    ],
    ['mutation { addMainPost(input: { title: "a" }) { mainPost { id } b: mainPost { id } } }', /one alias/],
    [
      'query ($f: MainPostFilter) { queryMainPost(filter: $f) { id } }',
      /filter\.id\[0\] must be an ID/,
      { f: { id: { eq: '0x1' } } },
    ],
  ])('the schema shows that %s must be refused', async ([query, message, variables]) => {
    const { code, json } = await known(query, variables);
    expect([code, json.errors[0].message]).toEqual([REFUSED, expect.stringMatching(message)]);
  });

  test.for([
    'mutation { deleteMyAccount { msg } }',
    'mutation { addMainPost(input: { title: "a", days: [-62167219200, 253402300799] }) { mainPost { days } } }',
    'mutation { updateMainPost(input: { filter: { has: rank }, remove: { at: 1700000000000 } }) { numUids } }',
    'mutation { updateDrawing(input: { coordinates: [] }, topK: 0) { msg } }',
    'mutation { addMainRoute(input: { leg: { coordinates: [] } }) { numUids } }',
    'mutation { updateMainPost(input: { filter: { title: { eq: "post 0" } }, set: { title: "b" }, remove: { title: "a" } }) { numUids } }',
  ])('the schema shows that %s may run', async (query) => {
    expect(Object.keys((await known(query)).json)).toEqual(['data']);
  });

  test("a subscription's numbers reach Dgraph's socket, and loosen nothing", async () => {
    const query = `subscription ($lo: Int!, $hi: Int = 901) {
      queryMainPost(filter: { rank: { between: { min: $lo, max: $hi } } }) { rank } }`;
    const search = new URLSearchParams({ query, variables: '{"lo":900}' });
    const { body } = await fetch(`${rig.gateways.known.url}/graphql?${search}`, {
      headers: { accept: 'text/event-stream' },
    });
    // Dgraph polls in a goroutine of its own for each subscription on its socket.
    const goroutines = async () => (await fetch(`${rig.alphaUrl}/debug/pprof/goroutine?debug=1`)).text();
    await expect.poll(goroutines, { interval: 100 }).toContain('subscription.(*Poller).poll');
    await body.cancel();

    const { json } = await direct('{ queryMainPost(filter: { rank: { between: {} } }) { id } }');
    expect(json.errors.map(({ message }) => /IntRange\.(\w+) of required type/.exec(message)?.[1])).toEqual([
      'min',
      'max',
    ]);
  });

  test('none of this has raised an issue, but a resolver that cannot be reached does, and its URL stays masked', async () => {
    const reply = await known('{ unreachable { msg } }');
    expect([reply.status, reply.code]).toEqual([502, 'DGRAPH_ERROR']);
    expect(JSON.stringify(reply.json)).not.toMatch(/hang-up|127\.0\.0\.1/);
    await expect
      .poll(() => rig.sentry.issues)
      .toEqual([expect.stringContaining('no usable answer from a @custom or @lambda resolver')]);
  });

  test('a write whose result fails is reported as applied, and the next field still runs', async () => {
    rig.resolvers.greeting = { status: 500, reply: 'down' };
    const { json } = await known(`mutation {
      a: updateMainUser(input: { filter: { has: name }, set: { nick: "b" } }) { mainUser { greeting } }
      b: addMainPost(input: { title: "a" }) { numUids } }`);
    expect([json.errors[0].extensions.code, json.errors[0].path[0], json.data.b]).toEqual([
      'MUTATION_RESULT_UNAVAILABLE',
      'a',
      { numUids: 1 },
    ]);
    await expect.poll(() => rig.sentry.issues.at(-1)).toContain('MUTATION_RESULT_UNAVAILABLE');
  });

  test('random requests harm nothing, and are answered as directly or refused', {
    timeout: 120_000,
  }, async () => {
    const tally = new Tally();
    await runFuzz({ rig, random: new Random(20261220), tally }, 240);
    expect(tally.breaches).toEqual([]);
    expect(tally.outcomes["schema: our API equals Dgraph's"]).toBe(1);
    expect(tally.outcomes.data).toBeGreaterThan(100);
    expect(tally.outcomes['fragments: as specified']).toBeGreaterThan(10);
    expect(tally.outcomes['damaged, invalid: refused']).toBeGreaterThan(10);
  });

  test("the random run's schemas use every directive and argument that Dgraph has", () => {
    expect(unusedDirectives(rig.schema, rig.textOf(FIXED))).toEqual([]);
  });

  // It replaces the schema, so it comes last.
  test('on other schemas, random writes stay readable and within our reading', async () => {
    const run = { rig, random: new Random(20261221), tally: new Tally() };
    const subjects = [...FIXED, ...(await generateSubjects(run, 0, 2))];
    await runRespellings(run, subjects, 60);
    await rig.load(subjects);
    await runFuzz(run, 36);
    expect(run.tally.breaches).toEqual([]);
    expect(run.tally.effectiveWrites).toBeGreaterThan(40);
  });
});
