import { describe, expect, inject, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { runOnRealCluster } from '../faults/real-cluster.ts';
import { forThisTest, freshStack } from '../support/stack.ts';

const binary = findDgraphBinary();
const bundle = inject('bundles').fixtures;

describe.skipIf(!binary)('a real cluster', { timeout: 240_000 }, () => {
  test('loses no write, doubles none and fails no read when a follower and the leader are killed', async () => {
    const { findings } = await runOnRealCluster({
      binary,
      bundle,
      alphas: 3,
      isolates: 2,
      // Other tests share the processor, and this one is not about how long an election takes.
      settings: { DGRAPH_TIMEOUT_MS: '40000' },
      clients: 8,
      contenders: 10,
      tellers: 3,
      rounds: [
        { name: 'follower', operations: 200, fault: ['follower', 'killed'] },
        { name: 'leader', operations: 200, fault: ['leader', 'killed'] },
      ],
    });
    expect(findings).toEqual({});
  });

  test.concurrent('is reported truthfully on every write while it is overloaded', async () => {
    const { findings, entries } = await runOnRealCluster({
      binary,
      bundle,
      alphaFlags: ['--limit', 'max-pending-queries=2'],
      clients: 12,
      contenders: 2,
      // Under this limit, too few transactions get all their queries through to be sure of one.
      tellers: 0,
      rounds: [{ name: 'overloaded', operations: 600 }],
    });
    expect(Object.keys(findings).filter((breach) => breach !== 'failedRead')).toEqual([]);
    expect(entries.map(({ code }) => code)).toEqual(expect.arrayContaining(['OK', 'DGRAPH_OVERLOADED']));
  });

  test.concurrent('holds a transfer once if the reply to its commit is lost, and its caller is left in doubt', async () => {
    const { findings, receipts, books } = await runOnRealCluster({
      binary,
      bundle,
      clients: 2,
      contenders: 1,
      tellers: 3,
      rounds: [{ name: 'lost replies', operations: 100, fault: 'lostCommitReplies' }],
    });
    expect(findings).toEqual({});
    const recorded = books[0].transfers.map(({ token }) => token);
    const codes = receipts.filter(({ token }) => recorded.includes(token)).map(({ code }) => code);
    expect(new Set(codes)).toEqual(new Set(['OK', 'MUTATION_OUTCOME_UNKNOWN']));
  });

  test('gives a gateway with rules the code of its outage, and no longer than that lasts', async () => {
    const [alpha] = (await forThisTest(startCluster({ binary }))).alphas;
    const schema = 'type Mark { token: String secret: String }';
    await applySchema(alpha.url, schema);
    await alpha.kill();
    const OPTIONS = JSON.stringify({ rules: { Mark: { fields: { secret: { read: 'nobody' } } } } });
    const { gateway, sentry } = await freshStack({ DGRAPH_URL: alpha.url, FIXTURE: 'withOptions', OPTIONS });
    const read = () => gateway.graphql('{ queryMark { token } }');
    const { code, traceId } = await read();
    expect([code, (await sentry.event(traceId)).tags['error.code']]).toEqual(
      Array(2).fill('DGRAPH_UNREACHABLE'),
    );

    await alpha.restart();
    const codes = [];
    await expect.poll(async () => codes.push((await read()).code) && codes.at(-1)).toBeUndefined();
    expect(codes).not.toContain('FORBIDDEN');
    expect((await gateway.graphql('{ queryMark { secret } }')).code).toBe('FORBIDDEN');
  });

  test('passes over an Alpha that has no schema, whatever it makes of the request', async () => {
    const [[empty], [loaded]] = (
      await Promise.all([0, 1].map(() => forThisTest(startCluster({ binary }))))
    ).map(({ alphas }) => alphas);
    const schema = 'type Mark @withSubscription { token: String @search(by: [hash]) }';
    await applySchema(loaded.url, schema);
    const start = (alphas) =>
      freshStack({
        DGRAPH_URL: alphas.map(({ url }) => url).join(),
        DGRAPH_TIMEOUT_MS: '2000',
        FIXTURE: 'withOptions',
        OPTIONS: JSON.stringify({ schema }),
      });
    const requests = [
      '{ queryMark { token } }',
      '{ queryMark @cascade { token } }',
      '{ queryMark(filter: { token: { eq: "a" } }) { token } }',
      'mutation { addMark(input: [{ token: "a" }]) { numUids } }',
    ];
    const { gateway: alone } = await start([empty]);
    for (const request of requests) {
      expect((await alone.graphql(request)).code, request).toBe('DGRAPH_NO_SCHEMA');
      const { gateway } = await start([empty, loaded]);
      for (const _ of [empty, loaded]) expect((await gateway.graphql(request)).json.errors).toBeUndefined();
    }
    const subscribe = async () => {
      const query = 'subscription { queryMark { token } }';
      return (await alone.post('/graphql', { query }, { accept: 'text/event-stream' })).text;
    };
    expect(await subscribe()).toContain('DGRAPH_NO_SCHEMA');

    // From an Alpha that has a schema, the same words are a true refusal.
    await applySchema(empty.url, schema.replace('@withSubscription', ''));
    expect(await subscribe()).toContain('Not resolving subscription');
  });

  test('is not ready once it has lost its quorum', async () => {
    const [survivor, other] = (await forThisTest(startCluster({ binary, alphas: 2 }))).alphas;
    await applySchema(survivor.url, 'type Mark { id: ID!, token: String }');
    const { gateway } = await freshStack({ DGRAPH_URL: survivor.url, DGRAPH_TIMEOUT_MS: '1000' });
    const readiness = async () => (await gateway.request('/ready')).status;
    await expect.poll(readiness, { interval: 200 }).toBe(200);

    await other.kill();
    // Until a write takes a timestamp, the survivor is up to date and goes on serving reads.
    await gateway.graphql('mutation { addMark(input: [{ token: "a" }]) { numUids } }');
    expect((await gateway.graphql('{ queryMark { token } }')).code).toBe('DGRAPH_TIMEOUT');
    await expect.poll(readiness, { interval: 200 }).toBe(503);
  });
});
