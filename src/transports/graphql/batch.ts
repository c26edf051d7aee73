import { GatewayError } from '../../base/errors.ts';
import { noUsage, type Usage } from '../../graphql/limits.ts';
import type { Operation } from '../../graphql/operation.ts';
import { refuseSubscription } from '../../graphql/refusals.ts';
import { type Result, toEnvelope } from '../../graphql/result.ts';
import { execute } from '../../pipeline/execute.ts';
import { type PrepareOptions, prepareRequest } from '../../pipeline/prepare.ts';
import { chargeRateLimit } from '../../pipeline/rate-limit.ts';
import type { Span } from '../../tracing/span.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Reply } from '../http/reply.ts';
import { parseParams } from './params.ts';

interface Entry {
  span: Span;
  prepared: Operation | GatewayError;
}

/** Runs an array of requests. The status is the batch's own; each entry carries its errors. */
export async function runBatch(requests: unknown[], exchange: Exchange): Promise<Reply> {
  const { root } = exchange.trace;
  const { MAX_BATCH } = exchange.runtime.config;
  root.name += ' (batch)';
  root.set({ 'graphql.batch.size': requests.length });
  if (requests.length === 0) throw new GatewayError('BAD_REQUEST', 'The batch is empty.');
  if (requests.length > MAX_BATCH) {
    const message = `The batch has ${requests.length} entries; the limit is ${MAX_BATCH} (MAX_BATCH).`;
    throw new GatewayError('BATCH_TOO_LARGE', message);
  }
  // The request itself has paid for one.
  await chargeRateLimit(exchange, requests.length - 1);

  const usage = noUsage();
  const entries: Entry[] = [];
  for (const request of requests) entries.push(await prepareEntry(request, entries.length, usage, exchange));

  const results: (Result | Promise<Result>)[] = [];
  const isOrdered = entries.some(
    ({ prepared }) => !(prepared instanceof GatewayError) && prepared.type === 'mutation',
  );
  for (const entry of entries)
    results.push(isOrdered ? await runEntry(entry, exchange) : runEntry(entry, exchange));
  const parts = (await Promise.all(results)).flatMap((result, index) => [
    index ? ',' : '[',
    ...toEnvelope(result),
  ]);
  return { status: 200, body: [...parts, ']'] };
}

async function prepareEntry(
  request: unknown,
  index: number,
  usage: Usage,
  exchange: Exchange,
): Promise<Entry> {
  const span = exchange.trace.root.child('graphql', 'batch entry').set({ 'graphql.batch.index': index });
  const onSelected: PrepareOptions['onSelected'] = ({ type, label }) => {
    span.name = label;
    refuseSubscription(type);
  };
  try {
    return {
      span,
      prepared: await prepareRequest(parseParams(request), exchange, { span, usage, onSelected }),
    };
  } catch (thrown) {
    return { span, prepared: GatewayError.from(thrown) };
  }
}

async function runEntry({ span, prepared }: Entry, exchange: Exchange): Promise<Result> {
  try {
    if (prepared instanceof GatewayError) throw prepared;
    const result = await execute(prepared, exchange, span);
    if (result.failure) exchange.trace.record(result.failure, span, prepared.label);
    return result;
  } catch (thrown) {
    const error = GatewayError.from(thrown);
    exchange.trace.record(error, span);
    return { errors: [error.toEntry(exchange.trace.id)] };
  } finally {
    span.finish();
  }
}
