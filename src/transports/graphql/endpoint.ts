import { GatewayError } from '../../base/errors.ts';
import type { LimitSettings } from '../../config/limit-settings.ts';
import type { Operation } from '../../graphql/operation.ts';
import { refuseSubscription } from '../../graphql/refusals.ts';
import { type Result, toEnvelope } from '../../graphql/result.ts';
import type { Pipeline } from '../../pipeline/pipeline.ts';
import { replyFromCache } from '../http/conditional.ts';
import type { Exchange } from '../http/exchange.ts';
import { preferred } from '../http/negotiation.ts';
import { errorReply } from '../http/reply.ts';
import type { Respond } from '../http/server.ts';
import { EVENT_STREAM, type EventStreams, refuseInEvents } from '../sse/event-stream.ts';
import { runBatch } from './batch.ts';
import { readRawParams } from './http-request.ts';
import { parseParams } from './params.ts';

const LEGACY_TYPE = 'application/json';
const GRAPHQL_TYPE = 'application/graphql-response+json';

/** GraphQL over HTTP, and over SSE. */
export function graphqlEndpoint(settings: LimitSettings, pipeline: Pipeline, events: EventStreams): Respond {
  return async (exchange) => {
    await pipeline.admission.admit(exchange);
    const mediaType = negotiate(exchange.request.headers.get('accept'));
    const wantsEvents = mediaType === EVENT_STREAM;
    if (!wantsEvents) exchange.replyHeaders['content-type'] = `${mediaType}; charset=utf-8`;
    // Older clients take any other status for a network failure, and never show the errors.
    const requestErrorStatus = mediaType === LEGACY_TYPE ? 200 : 400;

    const raw = await readRawParams(exchange, settings.MAX_BODY_BYTES);
    if (Array.isArray(raw) && !wantsEvents) return runBatch(raw, exchange, settings, pipeline);

    let operation: Operation;
    try {
      const onSelected = (selected: Pick<Operation, 'type' | 'label'>) => accept(selected, exchange);
      operation = await pipeline.preparation.ofRequest(parseParams(raw), exchange, {
        span: exchange.trace.root,
        onSelected,
      });
    } catch (error) {
      if (error instanceof GatewayError && error.isRequestError)
        return wantsEvents
          ? refuseInEvents(error, exchange)
          : errorReply(exchange, error, requestErrorStatus);
      throw error;
    }
    if (wantsEvents || operation.type === 'subscription') return events.stream(operation, exchange);
    const result = await pipeline.execution.run(operation, exchange);
    return (
      replyFromCache(exchange, result) ?? {
        status: statusOf(result, requestErrorStatus),
        body: toEnvelope(result),
      }
    );
  };
}

function negotiate(accept: string | null): string {
  const mediaType = accept ? preferred(accept, [LEGACY_TYPE, GRAPHQL_TYPE, EVENT_STREAM]) : LEGACY_TYPE;
  if (!mediaType)
    throw new GatewayError('NOT_ACCEPTABLE', `Accept must allow ${GRAPHQL_TYPE} or ${LEGACY_TYPE}.`);
  return mediaType;
}

function accept({ type, label }: Pick<Operation, 'type' | 'label'>, exchange: Exchange): void {
  exchange.trace.root.name += ` (${label})`;
  // Some clients name JSON first for every operation.
  if (
    type === 'subscription' &&
    !exchange.request.headers.get('accept')?.toLowerCase().includes(EVENT_STREAM)
  )
    refuseSubscription(type);
  if (type === 'mutation' && exchange.method !== 'POST') {
    throw new GatewayError('METHOD_NOT_ALLOWED', 'A mutation must be sent by POST.', {
      headers: { allow: 'POST' },
    });
  }
}

function statusOf({ data, error }: Result, requestErrorStatus: number): number {
  return data ? 200 : (error?.status ?? requestErrorStatus);
}
