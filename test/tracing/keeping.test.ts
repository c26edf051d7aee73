import { expect, test } from 'vitest';
import { connect } from '../subscriptions/clients.ts';
import { OK, schemaReply } from '../support/mock-dgraph.ts';
import { browserTrace } from '../support/sentry.ts';
import { freshStack, times } from '../support/stack.ts';
import { passTime, stoppedClock } from './stopped-clock.ts';

test("a socket's unsampled operation is still kept when its background work ends before it turns out slow", async () => {
  const { gateway, dgraph, sentry } = await freshStack({}, stoppedClock());
  dgraph.schemaAnswer = schemaReply('type A { id: ID! n: Int }');
  const client = await connect(gateway);
  // The operation then has to read the schema first, and the end of that read offers its trace for sending.
  await passTime(gateway, 61_000);
  const readsBefore = dgraph.schemaReads.length;
  dgraph.answer = () => passTime(gateway, 1000).then(() => OK);

  const { traceId, headers } = browserTrace('-0');
  client.subscribe('a', '{ queryA { n } }', { extensions: headers });
  await client.first('next');
  expect(dgraph.schemaReads).toHaveLength(readsBefore + 1);
  expect((await sentry.trace(traceId)).spans.map(({ op }) => op).sort()).toEqual([
    'db.graphql.query',
    'websocket.server',
  ]);
});

test.for([
  ['50', 5],
  ['2', 2],
])(
  'under TRACE_MAX_PER_SECOND=%s, %i slow and unsampled requests are kept in a second',
  async ([cap, kept]) => {
    const { gateway, dgraph, sentry } = await freshStack({ TRACE_MAX_PER_SECOND: cap }, stoppedClock());
    const answer = Promise.withResolvers();
    dgraph.answer = () => answer.promise;
    const asking = times(8, () => gateway.graphql('{ a }', undefined, browserTrace('-0').headers));
    await expect.poll(() => dgraph.calls).toHaveLength(8);
    await passTime(gateway, 1000);
    answer.resolve(OK);
    const replies = await asking;

    // A later trace carries the report of what was dropped, which is two spans for each request.
    await passTime(gateway, 120_000);
    await gateway.graphql('{ a }', undefined, browserTrace().headers);
    const outcome = () => ({
      kept: replies.filter(({ traceId }) => sentry.spansOf(traceId).length > 0).length,
      dropped: sentry.dropped.reduce((total, { quantity }) => total + quantity / 2, 0),
    });
    await expect.poll(outcome).toEqual({ kept, dropped: 8 - kept });
  },
);
