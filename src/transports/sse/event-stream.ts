import { refuseIfExpired, whenExpired } from '../../auth/expiry.ts';
import { toBytes } from '../../base/bytes.ts';
import { ConnectionBuffer, slowReader } from '../../base/connection-buffer.ts';
import { callerGone, GatewayError } from '../../base/errors.ts';
import type { SubscriptionSettings } from '../../config/subscription-settings.ts';
import type { Operation } from '../../graphql/operation.ts';
import {
  closeReason,
  isLive,
  type ResultFeed,
  refusal,
  toJson,
  type WholeResult,
} from '../../pipeline/result-feed.ts';
import type { Tracer } from '../../tracing/tracer.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Reply } from '../http/reply.ts';

export const EVENT_STREAM = 'text/event-stream';

// A break discards what the client has not read yet.
const LAST_WORDS_MS = 250;
// The runtime notices that a client has hung up only by writing to it.
const MAX_SILENCE_MS = 1000;
// Without a `data` field, EventSource would drop the event.
const COMPLETE = 'event: complete\ndata:\n\n';
const next = (result: WholeResult) => `event: next\ndata: ${toJson(result).replace(/[\r\n]/g, ' ')}\n\n`;

/** GraphQL over SSE, in distinct-connections mode. */
export class EventStreams {
  readonly #settings: SubscriptionSettings;
  readonly #feed: ResultFeed;
  readonly #tracer: Tracer;

  constructor(settings: SubscriptionSettings, feed: ResultFeed, tracer: Tracer) {
    this.#settings = settings;
    this.#feed = feed;
    this.#tracer = tracer;
  }

  /** The reply and the request's span wait for the first result. */
  async stream(operation: Operation, exchange: Exchange): Promise<Reply> {
    if (isLive(operation)) refuseIfExpired(exchange.caller);
    const controller = new AbortController();
    const signal = AbortSignal.any([controller.signal, exchange.signal]);
    const reply = Promise.withResolvers<Reply>();
    let stream: EventStream | undefined;
    const buffer = new ConnectionBuffer(
      this.#settings.SUBSCRIPTION_BUFFER_BYTES,
      () => stream?.unsentBytes ?? 0,
    );
    const connection = { polls: this.#settings.SUBSCRIPTION_MAX_POLLS, buffer };

    const feeding = this.#feed.run(operation, exchange, { signal, connection }, (result) => {
      if (!stream && (!result.data || !isLive(operation) || exchange.method === 'HEAD')) {
        reply.resolve(onlyEvent(result, exchange));
        return controller.abort();
      }
      if (!stream) {
        stream = new EventStream(exchange, controller, buffer);
        exchange.keepAlive(stream.keepOpenDuring(feeding, signal, this.#tracer));
        reply.resolve(eventReply(stream.readable, exchange));
      }
      stream.send(next(result));
    });
    feeding.catch((error) => reply.reject(signal.aborted ? callerGone() : error));
    return reply.promise;
  }
}

/** The protocol wants a request error as an event, because EventSource shows nothing of any other reply. */
export function refuseInEvents(error: GatewayError, exchange: Exchange): Reply {
  return onlyEvent(refusal(error, exchange), exchange);
}

function onlyEvent(result: WholeResult, exchange: Exchange): Reply {
  return eventReply(next(result) + COMPLETE, exchange);
}

function eventReply(body: Reply['body'], { replyHeaders }: Exchange): Reply {
  replyHeaders['content-type'] = `${EVENT_STREAM}; charset=utf-8`;
  // A proxy that compresses would hold events back.
  replyHeaders['cache-control'] = 'no-store, no-transform';
  return { status: 200, body };
}

class EventStream {
  readonly readable: ReadableStream;
  readonly #writer: WritableStreamDefaultWriter;
  readonly #exchange: Exchange;
  readonly #controller: AbortController;
  readonly #buffer: ConnectionBuffer;
  unsentBytes = 0;

  constructor(exchange: Exchange, controller: AbortController, buffer: ConnectionBuffer) {
    const { readable, writable } = new IdentityTransformStream();
    this.readable = readable;
    this.#writer = writable.getWriter();
    this.#exchange = exchange;
    this.#controller = controller;
    this.#buffer = buffer;
  }

  send(text: string): void {
    if (this.#buffer.isOverfull) {
      this.#controller.abort(slowReader());
      return;
    }
    const bytes = toBytes(text);
    const size = bytes.length;
    this.unsentBytes += size;
    this.#writer.write(bytes).then(
      () => {
        this.unsentBytes -= size;
      },
      () => this.#controller.abort(),
    );
  }

  async keepOpenDuring(feeding: Promise<void>, signal: AbortSignal, tracer: Tracer): Promise<void> {
    const { caller, trace } = this.#exchange;
    const keepAlive = setInterval(() => this.send(':\n\n'), MAX_SILENCE_MS);
    const forgetExpiry = whenExpired(caller, (error) => this.#controller.abort(error));
    let ending: GatewayError | undefined;
    try {
      await feeding;
      signal.throwIfAborted();
    } catch (thrown) {
      if (signal.aborted && !(signal.reason instanceof GatewayError)) return;
      ending = GatewayError.from(signal.reason ?? thrown);
      trace.record(ending);
    } finally {
      clearInterval(keepAlive);
      forgetExpiry();
    }

    this.send(ending ? `: ${closeReason(ending)}\n\n` : COMPLETE);
    const sending = tracer.flush(trace);
    // Only a broken connection makes every client try again: some take a clean end for `complete`.
    if (ending) await scheduler.wait(LAST_WORDS_MS);
    (ending ? this.#writer.abort(ending.code) : this.#writer.close()).catch(() => {});
    await sending;
  }
}
