import { describe, expect, test } from 'vitest';
import { advanceClock } from '../support/controls.ts';
import { hangUp, never, schemaReply } from '../support/mock-dgraph.ts';
import { times } from '../support/stack.ts';
import { useIsolates } from './isolates.ts';

const SINGLE = 'type A { id: ID! settings: A }';
const LIST = 'type A { id: ID! settings: [A] }';
const QUERY = '{ getA(id: "0x1") { settings { id } } }';
// The guess takes `settings` for a list.
const [KNOWN, GUESSED] = [2, 101];

const zone = useIsolates();
const costAt = async (gateway, query = QUERY) =>
  (await zone.attributesOf(await gateway.graphql(query)))['graphql.cost'];
const modelsInCache = async () => (await zone.worker.request('/controls')).json.models;

describe('the schema', () => {
  test('is read once for an isolate, read-only and with no header of the caller', async () => {
    const { dgraph, isolate } = await zone.database(SINGLE);
    const gateway = isolate({ FORWARD_HEADERS: 'x-own' });
    await times(10, () => gateway.graphql(QUERY, undefined, { 'x-own': 'mine' }));
    await expect.poll(() => costAt(gateway)).toBe(KNOWN);
    expect(dgraph.schemaReads.map(({ path, headers }) => [path, headers['x-own']])).toEqual([
      ['/query?ro=true', undefined],
    ]);
  });

  test('is shared with other isolates, but not with another environment', async () => {
    const { dgraph, isolate } = await zone.database(SINGLE);
    const stored = (await modelsInCache()).length;
    await isolate().graphql(QUERY);
    await expect.poll(modelsInCache).toHaveLength(stored + 1);
    dgraph.schemaAnswer = schemaReply(LIST);
    expect([await costAt(isolate()), dgraph.schemaReads.length]).toEqual([KNOWN, 1]);
    await isolate({ SENTRY_ENVIRONMENT: 'other' }).graphql(QUERY);
    await expect.poll(() => dgraph.schemaReads).toHaveLength(2);
  });

  test('is the one with the highest uid', async () => {
    const { dgraph, isolate } = await zone.database();
    const schema = [
      { uid: '0x9', sdl: LIST },
      { uid: '0x10', sdl: SINGLE },
      { uid: '0xa', sdl: LIST },
    ];
    dgraph.schemaAnswer = { data: { schema } };
    const gateway = isolate();
    await expect.poll(() => costAt(gateway)).toBe(KNOWN);
  });

  test('is read again in the background after half a minute, and before a request after a whole one', async () => {
    const { dgraph, isolate } = await zone.database(SINGLE);
    const gateway = isolate();
    await expect.poll(() => costAt(gateway)).toBe(KNOWN);
    dgraph.schemaAnswer = schemaReply(LIST);
    await advanceClock(zone.worker, 31_000);
    expect(await costAt(gateway)).toBe(KNOWN);
    await expect.poll(() => costAt(gateway)).toBe(101);

    dgraph.schemaAnswer = schemaReply(SINGLE);
    await advanceClock(zone.worker, 61_000);
    expect(await costAt(gateway)).toBe(KNOWN);
  });

  test('is read at once for an input field that it lacks, so that its value is guarded', async () => {
    const { dgraph, isolate } = await zone.database('type A { id: ID! name: String }');
    const gateway = isolate();
    await gateway.graphql('{ getA(id: "0x1") { name } }');
    dgraph.schemaAnswer = schemaReply('type A { id: ID! at: DateTime }');
    const { message } = await gateway.graphql('mutation { addA(input: { at: 1700000000000 }) { numUids } }');
    expect([message, dgraph.calls.length]).toEqual([expect.stringContaining('not milliseconds'), 1]);
  });

  test('is read at once for a field that it lacks, but not for each typo', async () => {
    const { dgraph, isolate } = await zone.database('type A { id: ID! name: String }');
    const gateway = isolate();
    await gateway.graphql('{ getA(id: "0x1") { name } }');
    dgraph.schemaAnswer = schemaReply(SINGLE);
    expect(await costAt(gateway)).toBe(KNOWN);

    const start = Date.now();
    await times(30, (index) => gateway.graphql(`{ typo${index} }`));
    expect(dgraph.schemaReads.length).toBeLessThanOrEqual(3 + (Date.now() - start) / 1000);
  });

  test('is read again before a guard refuses on its word', async () => {
    const { dgraph, isolate } = await zone.database('type A { id: ID! name: String }');
    const gateway = isolate();
    await gateway.graphql('{ queryA { id } }');
    dgraph.schemaAnswer = schemaReply('type A { id: String! @id name: String }');
    expect((await gateway.graphql('{ queryA(filter: { id: { eq: "a" } }) { id } }')).code).toBeUndefined();
  });

  test('stays in use while Dgraph is away', async () => {
    const { dgraph, isolate } = await zone.database(SINGLE);
    const gateway = isolate();
    await expect.poll(() => costAt(gateway)).toBe(KNOWN);
    dgraph.schemaAnswer = hangUp;
    await advanceClock(zone.worker, 61_000);
    expect([await costAt(gateway), dgraph.schemaReads.length]).toEqual([KNOWN, 2]);
  });

  test('comes from the option without a read', async () => {
    const { dgraph, isolate } = await zone.database(LIST);
    const gateway = isolate({}, { schema: `${SINGLE}\r\ntype B implements C {} interface C { id: ID! }` });
    await gateway.graphql('{ typo }');
    expect([await costAt(gateway), dgraph.schemaReads]).toEqual([KNOWN, []]);
  });

  test('leaves none of its secrets in the cache, the log or a trace', async () => {
    const secrets = `
      type Query { b: String @custom(http: { url: "http://MARKER.test/", method: GET, secretHeaders: ["MARKER"] }) }
      """MARKER""" type B @auth(query: { rule: "{$ROLE: { eq: \\"MARKER\\" } }" }) { name: String }
      # Dgraph.Secret Key "MARKER"
      # Dgraph.Authorization {"VerificationKey":"MARKER","Header":"X-Token","Namespace":"claims","Algo":"HS256"}`;
    const lines = zone.watchLog(/./);
    for (const [sdl, cost] of [
      [SINGLE + secrets, KNOWN],
      [`${SINGLE} type "MARKER" ${secrets}`, GUESSED],
    ]) {
      const gateway = (await zone.database(sdl)).isolate();
      await expect.poll(() => costAt(gateway)).toBe(cost);
    }
    await expect.poll(() => lines().join()).toContain('syntax error in line 1');
    await expect.poll(async () => (await modelsInCache()).join()).toContain('x-token');
    expect(
      JSON.stringify([await modelsInCache(), lines(), zone.sentry.spans, zone.sentry.events]),
    ).not.toMatch(/marker/i);
  });
});

describe('without the schema, requests are served by the guess, one line says why, and an issue after a minute', () => {
  const needsLogin = {
    errors: [{ message: 'rpc error: code = Unauthenticated desc = no accessJwt available' }],
    data: null,
  };
  test.for([
    ['Dgraph has none', schemaReply(), /no GraphQL schema/, false],
    ['ACL hides it', { data: {} }, /may not read/],
    ['ACL wants a login', needsLogin, /DGRAPH_USER/],
    ['a proxy keeps /query private', (_call, response) => response.writeHead(404).end(), /HTTP 404/],
  ])('%s', async ([, answer, reason, isReported = true]) => {
    const { dgraph, isolate } = await zone.database();
    dgraph.schemaAnswer = answer;
    const gateway = isolate();
    const lines = zone.watchLog(/schema could not be read/);
    for (const reads of [1, 2, 3, 4]) {
      const reply = await gateway.graphql(QUERY);
      expect(await zone.attributesOf(reply)).toMatchObject({
        'graphql.cost': GUESSED,
        'graphql.schema.unknown': expect.stringMatching(reason),
      });
      expect([reply.json, dgraph.schemaReads.length]).toEqual([{ data: { ok: true } }, reads]);
      // The third read is a minute after the first.
      if (reads === 3 && isReported) {
        const [{ type, value }] = (await zone.sentry.event(reply.traceId)).exception.values;
        expect([type, value]).toEqual(['UNREADABLE_SCHEMA', expect.stringMatching(reason)]);
      } else expect(zone.sentry.eventsOf(reply.traceId)).toEqual([]);
      await advanceClock(zone.worker, 31_000);
    }
    expect(lines()).toEqual([expect.stringMatching(reason)]);

    dgraph.schemaAnswer = schemaReply(SINGLE);
    await expect.poll(() => costAt(gateway)).toBe(KNOWN);
  });

  test('a read that hangs holds no request until it ends', async () => {
    const { dgraph, isolate } = await zone.database();
    dgraph.schemaAnswer = never;
    const gateway = isolate();
    for (const _ of [1, 2]) expect((await gateway.graphql(QUERY)).json).toEqual({ data: { ok: true } });
    expect(dgraph.schemaReads.map(({ isCancelled }) => isCancelled)).toEqual([false]);
  });
});
