import { GatewayError } from '../../base/errors.ts';
import type { LimitSettings } from '../../config/limit-settings.ts';
import { noUsage, type Usage } from '../../graphql/limits.ts';
import type { Operation } from '../../graphql/operation.ts';
import { refuseSubscription } from '../../graphql/refusals.ts';
import { type Result, toEnvelope } from '../../graphql/result.ts';
import type { Pipeline } from '../../pipeline/pipeline.ts';
import type { PrepareOptions } from '../../pipeline/prepare.ts';
import type { Span } from '../../tracing/span.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Reply } from '../http/reply.ts';
import { parseParams } from './params.ts';

interface BatchEntry {
  span: Span;
  prepared: Operation | GatewayError;
}

/** Runs an array of requests. The status is the batch's own; each entry carries its errors. */
export async function runBatch(
  requests: unknown[],
  exchange: Exchange,
  { MAX_BATCH }: LimitSettings,
  pipeline: Pipeline,
): Promise<Reply> {
  const { root } = exchange.trace;
  root.name += ' (batch)';
  root.set({ 'graphql.batch.size': requests.length });
  if (requests.length === 0) throw new GatewayError('BAD_REQUEST', 'The batch is empty.');
  if (requests.length > MAX_BATCH) {
    const message = `The batch has ${requests.length} entries; the limit is ${MAX_BATCH} (MAX_BATCH).`;
    throw new GatewayError('BATCH_TOO_LARGE', message);
  }
  // The request itself has paid for one.
  await pipeline.rateLimit.charge(exchange, requests.length - 1);

  const usage = noUsage();
  const entries: BatchEntry[] = [];
  for (const request of requests)
    entries.push(await prepareEntry(request, entries.length, usage, exchange, pipeline));

  const results: Promise<Result>[] = [];
  const isOrdered = entries.some(
    ({ prepared }) => !(prepared instanceof GatewayError) && prepared.type === 'mutation',
  );
  for (const entry of entries) {
    if (isOrdered) await results.at(-1);
    results.push(runEntry(entry, exchange, pipeline));
  }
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
  { preparation }: Pipeline,
): Promise<BatchEntry> {
  const span = exchange.trace.root.child('graphql', 'batch entry').set({ 'graphql.batch.index': index });
  const onSelected: PrepareOptions['onSelected'] = ({ type, label }) => {
    span.name = label;
    refuseSubscription(type);
  };
  try {
    return {
      span,
      prepared: await preparation.ofRequest(parseParams(request), exchange, { span, usage, onSelected }),
    };
  } catch (thrown) {
    return { span, prepared: GatewayError.from(thrown) };
  }
}

async function runEntry(
  { span, prepared }: BatchEntry,
  exchange: Exchange,
  { execution }: Pipeline,
): Promise<Result> {
  try {
    if (prepared instanceof GatewayError) throw prepared;
    const result = await execution.run(prepared, exchange, { parent: span, signal: exchange.signal });
    if (result.error) exchange.trace.record(result.error, span, prepared.label);
    return result;
  } catch (thrown) {
    const error = GatewayError.from(thrown);
    exchange.trace.record(error, span);
    return { errors: [error.toEntry(exchange.trace.id)] };
  } finally {
    span.finish();
  }
}
