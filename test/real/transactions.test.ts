import { beforeAll, describe, expect, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { barrier, proxyTo } from '../handlers/proxy.ts';
import { addSample, countSamples, findSamples, resultsOf, SHOP, set, transaction } from '../handlers/rig.ts';
import { platformOf } from '../platform/harness.ts';
import { useIsolates } from '../schema/isolates.ts';
import { startCounting } from '../support/controls.ts';
import { clientFor } from '../support/gateway.ts';
import { startRequest } from '../support/raw-http.ts';
import { closedUrl, startServer } from '../support/server.ts';
import { forThisTest, times, unique } from '../support/stack.ts';
import { useAclCluster } from './acl-cluster.ts';
import { binary, dataOf, useDatabase } from './database.ts';

const ABORTED =
  '{"errors":[{"message":"rpc error: code = Aborted desc = Transaction has been aborted. Please retry","extensions":{"code":"ErrorInvalidRequest"}}]}';
const DRAINING =
  '{"errors":[{"message":"the server is in draining mode and client requests will only be allowed after exiting the mode  by sending a GraphQL draining(enable: false) mutation to /admin","extensions":{"code":"ErrorInvalidRequest"}}]}';

describe.skipIf(!binary)('a transaction, on a real Dgraph', () => {
  const database = useDatabase(SHOP, 'withHandlers');
  const run = (steps, gateway = database.gateway) => gateway.post('/run', steps);
  const triesOf = async ({ traceId }) =>
    (await database.zone.sentry.trace(traceId))
      .byOp('handler.transaction')
      .map(({ attributes }) => attributes['error.type'] ?? 'ok');
  const titleOf = async ({ traceId }) =>
    (await database.zone.sentry.event(traceId)).exception.values[0].value;

  /** A gateway whose calls pass a proxy. */
  async function through(interfere, vars = {}) {
    const proxy = await proxyTo(database.url, interfere);
    return { calls: proxy.calls, gateway: database.gatewayWith({}, { DGRAPH_URL: proxy.url, ...vars }) };
  }

  test('sees its own writes, which nobody else sees before the commit', async () => {
    const text = unique('text');
    const seen = [];
    const { gateway, calls } = await through(async (name, pass) => {
      if (name === 'commit') seen.push(await countSamples(database, text));
      return pass();
    });
    const [[before, { uids }, after]] = await resultsOf(gateway, [
      transaction(findSamples(text), addSample(text), findSamples(text)),
    ]);
    expect([before, after]).toEqual([{ found: [] }, { found: [{ uid: uids.new }] }]);
    expect([seen, await countSamples(database, text)]).toEqual([[0], 1]);
    expect(calls).toEqual(['query', 'mutate', 'query', 'commit']);
  });

  test('one that only reads sends no commit', async () => {
    const { gateway, calls } = await through();
    await resultsOf(gateway, [transaction(['lock', 'a'], findSamples('a'))]);
    expect(calls).toEqual(['query']);
  });

  test('is discarded when its function throws', async () => {
    const text = unique('text');
    const { gateway, calls } = await through();
    expect((await run([transaction(addSample(text), ['refuse', 'NO', 'No.'])], gateway)).code).toBe('NO');
    await expect.poll(() => calls).toEqual(['mutate', 'abort']);
    expect(await countSamples(database, text)).toBe(0);
  });

  test.for([
    ['DQL that does not parse', ['query', '{ oops'], 'DGRAPH_ERROR'],
    [
      'a value that Dgraph refuses',
      ['query', 'query q($n: int) { a(func: uid(1), first: $n) { uid } }', { $n: 'secret' }],
      'BAD_INPUT',
    ],
    ['a refused mutate', set({ 'Sample.text': 'a' }), 'INTERNAL_ERROR'],
    ['a lock without a name', ['lock', { $: 'undefined' }], 'INTERNAL_ERROR'],
  ])('%s dooms it, caught or not awaited', async ([, step, code]) => {
    const text = unique('text');
    for (const handling of ['caught', 'unawaited']) {
      const reply = await run([transaction(addSample(text), [handling, step])]);
      expect([reply.code, reply.text.includes('secret')]).toEqual([code, false]);
    }
    expect(await countSamples(database, text)).toBe(0);
  });

  test('calls that start together, or are not awaited, take turns and commit as one', async () => {
    const text = unique('text');
    const { gateway, calls } = await through();
    const together = ['together', addSample(text), addSample(text), findSamples(text)];
    const [[[, , { found }]]] = await resultsOf(gateway, [
      transaction(together, ['unawaited', addSample(text)]),
    ]);
    expect([found.length, await countSamples(database, text)]).toEqual([2, 3]);
    expect(calls.filter((name) => name === 'commit')).toHaveLength(1);
  });

  test.for([
    [transaction(['graphql', '{ __typename }']), "A transaction's function called graphql"],
    [transaction(transaction()), "A transaction's function called transaction"],
    [['leak', addSample('late')], 'used after its function had returned'],
    [transaction(['query', '{ }', { text: 'a' }]), 'the variable "text" needs its $'],
    [
      transaction(['query', '{ }', { $text: { $: 'undefined' } }]),
      'the variable "$text" must not be undefined',
    ],
  ])('%j is a named mistake', async ([step, title]) => {
    expect(await titleOf(await run([step], database.gatewayWith({})))).toContain(title);
  });

  test('an integer past 2^53 is a bigint both ways', async () => {
    const big = { $big: '9007199254740993' };
    const node = {
      uid: '_:new',
      'dgraph.type': 'Sample',
      'Sample.big': big,
      'Sample.count': 7,
      'Sample.share': 2 ** 60,
    };
    const find =
      'query q($n: int) { a(func: type(Sample)) @filter(eq(Sample.big, $n)) { big: Sample.big count: Sample.count share: Sample.share } }';
    const [[, kinds]] = await resultsOf(database.gateway, [
      transaction(set(node), ['kindsOf', ['query', find, { $n: big }]]),
    ]);
    expect(JSON.parse(kinds).a).toEqual([{ big: '9007199254740993n', count: 7, share: 2 ** 60 }]);
  });

  test.for([
    ['the same lock', ['a', 'a'], [['TRANSACTION_CONFLICT', 'ok'], ['ok']]],
    ['different locks', ['a', 'b'], [['ok'], ['ok']]],
  ])('two that overlap with %s', async ([, names, tries]) => {
    const [text, meet] = [unique('text'), await barrier(2)];
    const replies = await times(2, (n) =>
      run([transaction(['lock', text + names[n]], addSample(`${text} ${n}`), meet)]),
    );
    expect((await Promise.all(replies.map(triesOf))).sort()).toEqual(tries);
    expect(await times(2, (n) => countSamples(database, `${text} ${n}`))).toEqual([1, 1]);
    for (const reply of replies) expect(await database.issuesOf(reply)).toEqual([]);
  });

  test('of two that overlap and add one key, the second is refused when it runs again', async () => {
    const [name, meet] = [unique('clerk'), await barrier(2)];
    const replies = await times(2, () =>
      run([transaction(set({ 'dgraph.type': 'Clerk', 'Clerk.name': name }), meet)]),
    );
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 500]);
    expect(await dataOf(database.direct, `{ getClerk(name: "${name}") { name } }`)).toEqual({
      getClerk: { name },
    });
  });

  test('conflicts that outlast DGRAPH_TIMEOUT_MS end in TRANSACTION_CONFLICT', async () => {
    const { gateway, calls } = await through((name, pass) => (name === 'commit' ? ABORTED : pass()), {
      DGRAPH_TIMEOUT_MS: '3000',
    });
    await resultsOf(gateway, [['graphql', '{ __typename }']]);
    const reply = await run([transaction(addSample('never'))], gateway);
    expect([reply.status, reply.code]).toEqual([409, 'TRANSACTION_CONFLICT']);
    expect(calls.length).toBeGreaterThan(2);
  });

  test.for([
    ['is lost', () => false],
    ['is cut short', (reply) => reply.slice(0, 20)],
    [
      "is an error of Zero's",
      () =>
        '{"errors":[{"message":"rpc error: code = Unavailable desc = error reading from server: read tcp 127.0.0.1:55436->127.0.0.1:27155: read: connection reset by peer"}]}',
    ],
  ])(
    'if the reply to its commit %s, the outcome is unknown and nothing is sent again',
    async ([, damage]) => {
      const text = unique('text');
      const { gateway, calls } = await through(async (name, pass) =>
        name === 'commit' ? damage(await pass()) : pass(),
      );
      expect((await run([transaction(addSample(text))], gateway)).code).toBe('MUTATION_OUTCOME_UNKNOWN');
      expect([calls, await countSamples(database, text)]).toEqual([['mutate', 'commit'], 1]);
    },
  );

  test.for([
    ['the reply to a query is lost', 'query', async (pass) => (await pass()) && false],
    ['the reply to a mutate is lost', 'mutate', async (pass) => (await pass()) && false],
    ['a draining Alpha refuses the commit', 'commit', () => DRAINING],
  ])('if %s, it runs again and is applied once', async ([, victim, fault]) => {
    const text = unique('text');
    let faults = 1;
    const { gateway } = await through((name, pass) =>
      name === victim && faults-- > 0 ? fault(pass) : pass(),
    );
    const reply = await run([transaction(findSamples(text), addSample(text))], gateway);
    expect([reply.status, (await triesOf(reply)).length, await countSamples(database, text)]).toEqual([
      200, 2, 1,
    ]);
  });

  test('with several Alphas, each try stays on one, and a dead one is passed over', async () => {
    const [text, proxies] = [unique('text'), await times(2, () => proxyTo(database.url))];
    const gateway = database.gatewayWith(
      {},
      { DGRAPH_URL: [await closedUrl(), ...proxies.map(({ url }) => url)].join() },
    );
    for (let n = 0; n < 6; n++) await resultsOf(gateway, [transaction(findSamples(text), addSample(text))]);
    for (const { calls } of proxies) expect(calls.join(' ')).toMatch(/^(query mutate commit ?)+$/);
    expect(await countSamples(database, text)).toBe(6);
  });

  test.for([
    ['a transaction', transaction(addSample('earlier'))],
    ['graphql', ['graphql', 'mutation { addSample(input: { text: "earlier" }) { numUids } }']],
  ])('after a write by %s, a failure no longer says that nothing was applied', async ([, write]) => {
    const failing = transaction(['query', '{ oops']);
    expect((await run([transaction(findSamples('a')), failing])).code).toBe('DGRAPH_ERROR');
    expect(
      (
        await run([
          ['caught', ['graphql', 'mutation { addSample(input: { count: 0.5 }) { numUids } }']],
          failing,
        ])
      ).code,
    ).toBe('DGRAPH_ERROR');
    expect((await run([write, failing])).code).toBe('MUTATION_OUTCOME_UNKNOWN');
    expect((await run([['together', write, failing]])).code).toBe('MUTATION_OUTCOME_UNKNOWN');
    expect((await run([write, ['refuse', 'OWN', 'Mine.']])).code).toBe('OWN');
  });

  test('whichever subrequest is the last that Cloudflare allows, the reply tells the truth', async () => {
    const gateway = database.gatewayWith({}, { SENTRY_DSN: '' });
    const platform = platformOf(database.zone.worker);
    await resultsOf(gateway, [transaction(addSample('warm'))]);
    const outcomes = [];
    try {
      for (let subrequests = 0; subrequests <= 3; subrequests++) {
        const text = unique('text');
        await platform.impose({ subrequests });
        const reply = await run([transaction(findSamples(text), addSample(text))], gateway);
        outcomes.push([reply.code, await countSamples(database, text)]);
      }
    } finally {
      await platform.impose();
    }
    expect(outcomes).toEqual([...Array(3).fill(['TOO_MANY_SUBREQUESTS', 0]), [undefined, 1]]);
  });

  test('a handler runs to its end when its caller hangs up', async () => {
    const text = unique('text');
    const [arrived, released] = [Promise.withResolvers(), Promise.withResolvers()];
    const pause = await forThisTest(
      startServer(async (_request, response) => {
        arrived.resolve();
        response.end(await released.promise);
      }),
    );
    const hangUps = await startCounting(database.zone.worker, 'hangUps');
    const steps = [
      transaction(addSample(text), ['fetch', pause.url]),
      ['graphql', '{ aggregateSample { count } }'],
      transaction(addSample(text)),
    ];
    const hangUp = startRequest(`${database.gateway.url}/run`, steps, database.gateway.fixedHeaders);
    await arrived.promise;
    hangUp();
    await hangUps(1);
    released.resolve();
    await expect.poll(() => countSamples(database, text)).toBe(2);
  });

  test('one that the handler does not await still runs to its end', async () => {
    const text = unique('text');
    await resultsOf(database.gateway, [['unawaited', transaction(findSamples(text), addSample(text))]]);
    await expect.poll(() => countSamples(database, text)).toBe(1);
  });

  test('a commit clears the cache for the types that it wrote, and for no other', async () => {
    const [samples, tills] = [
      'query Samples { aggregateSample { count } }',
      'query Tills { aggregateTill { count } }',
    ];
    const cache = { Samples: { ttl: 600, document: samples }, Tills: { ttl: 600, document: tills } };
    const gateway = database.gatewayWith({ cache });
    const ask = (query) => gateway.graphql(query);
    const { count } = (await ask(samples)).json.data.aggregateSample;
    for (const query of [samples, tills])
      await expect.poll(async () => (await ask(query)).headers.get('cache-status')).toContain('hit');
    await resultsOf(gateway, [transaction(addSample('new'))]);
    expect((await ask(samples)).json.data.aggregateSample.count).toBe(count + 1);
    expect((await ask(tills)).headers.get('cache-status')).toContain('hit');
  });

  test('a write throws in a GET route and under ALLOW_MUTATIONS=false, where a read works', async () => {
    const text = unique('text');
    const get = (steps) =>
      database.gatewayWith({}).request(`/run?${new URLSearchParams({ steps: JSON.stringify(steps) })}`);
    const closed = database.gatewayWith({}, { ALLOW_MUTATIONS: 'false' });
    for (const write of [
      transaction(addSample(text)),
      ['graphql', `mutation { addSample(input: { text: "${text}" }) { numUids } }`],
    ]) {
      expect(await titleOf(await get([write]))).toContain('The handler of a GET route tried to write');
      expect((await run([write], closed)).code).toBe('MUTATIONS_DISABLED');
    }
    const read = [transaction(findSamples(text))];
    for (const reply of [await get(read), await run(read, closed)])
      expect(reply.json).toEqual([[{ found: [] }]]);
  });

  test('mutate takes a field that the schema has only just got', async () => {
    const gateway = database.gatewayWith({});
    await resultsOf(gateway, [transaction(addSample('before'))]);
    await applySchema(database.url, SHOP.replace('  next: Sample', '  next: Sample\n  novel: Int'));
    const write = [transaction(set({ 'dgraph.type': 'Sample', 'Sample.novel': 1 }))];
    await expect.poll(async () => (await run(write, gateway)).status, { timeout: 15_000 }).toBe(200);
  });

  // Last, because the Worker remembers the limit.
  test('once it knows the limit on subrequests, it stops trying while some are left for its report', async () => {
    const { gateway } = await through((name, pass) => (name === 'commit' ? ABORTED : pass()), {
      DGRAPH_TIMEOUT_MS: '60000',
    });
    const steps = [transaction(...Array(6).fill(findSamples('a')), addSample('never'))];
    await platformOf(database.zone.worker).impose({ subrequests: 50 });
    expect((await run(steps, gateway)).code).toBe('TOO_MANY_SUBREQUESTS');
    const reply = await run(steps, gateway);
    expect([reply.code, (await database.zone.sentry.event(reply.traceId)).tags['error.code']]).toEqual(
      Array(2).fill('TRANSACTION_CONFLICT'),
    );
  });
});

describe.skipIf(!binary)('a transaction under ACL, in a namespace', () => {
  const [cluster, zone] = [useAclCluster(), useIsolates('withHandlers')];
  const READ_AND_WRITE = 6;
  const RIGHTS = { 'dgraph.type': READ_AND_WRITE, 'dgraph.graphql.schema': 4, 'Sample.text': READ_AND_WRITE };
  const stored = async (text, namespace) =>
    (
      await clientFor(cluster.url, await cluster.logIn('groot', namespace)).post('/query', {
        query: `{ a(func: has(Sample.text)) @filter(eq(Sample.text, "${text}")) { uid } }`,
      })
    ).json.data.a;

  beforeAll(async () => {
    const schema = 'type Sample { id: ID! text: String @search(by: [hash]) hidden: Int }';
    await cluster.admin(
      'mutation ($schema: String!) { updateGQLSchema(input: { set: { schema: $schema } }) { gqlSchema { id } } }',
      { schema },
    );
  });

  test('commits there alone, and its lock holds', async () => {
    const gateway = zone.isolate(cluster.settingsFor(await cluster.addUser(RIGHTS)));
    const [text, meet] = [unique('text'), await barrier(2)];
    const replies = await times(2, () =>
      gateway.post('/run', [transaction(['lock', 'a'], findSamples(text), addSample(text), meet)]),
    );
    expect(replies.map(({ json }) => json[0][1].found.length).sort()).toEqual([0, 1]);
    expect([(await stored(text)).length, (await stored(text, 0)).length]).toEqual([2, 0]);
  });

  test('a login without the rights is refused by name, where Dgraph would leave the predicate out', async () => {
    const gateway = zone.isolate(cluster.settingsFor(await cluster.addUser(RIGHTS)));
    const text = unique('text');
    const [[{ uids }]] = await resultsOf(gateway, [transaction(addSample(text))]);
    for (const step of [
      ['query', '{ a(func: has(Sample.hidden)) { uid } }'],
      set({ uid: uids.new, 'Sample.hidden': 1 }),
      ['mutate', { delete: { uid: uids.new } }],
    ]) {
      const reply = await gateway.post('/run', [transaction(step)]);
      expect(reply.code).toBe('DGRAPH_ACCESS_DENIED');
      expect((await zone.sentry.event(reply.traceId)).exception.values[0].value).toContain('Sample.hidden');
    }
    expect(await stored(text)).toHaveLength(1);
  });

  test('mutate is refused while the schema is unknown', async () => {
    const gateway = zone.isolate(
      cluster.settingsFor(await cluster.addUser({ ...RIGHTS, 'dgraph.graphql.schema': 0 })),
    );
    expect((await gateway.post('/run', [transaction(addSample('unchecked'))])).code).toBe(
      'UNREADABLE_SCHEMA',
    );
    expect(await stored('unchecked')).toEqual([]);
  });
});
