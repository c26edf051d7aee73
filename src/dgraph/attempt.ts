import { toText } from '../base/bytes.ts';
import { callerGone } from '../base/errors.ts';
import type { Operation } from '../graphql/operation.ts';
import type { Result } from '../graphql/result.ts';
import type { Span } from '../tracing/span.ts';
import type { Call } from '../transports/http/exchange.ts';
import type { Alpha } from './alphas.ts';
import { chunksOf } from './chunks.ts';
import { MalformedReply, type Members } from './envelope.ts';
import { Fault, faultOfStatus } from './failure.ts';
import { judge, type Verdict } from './reply-errors.ts';
import { addDgraphSpans } from './spans.ts';
import { type SplitReply, splitReply } from './splitter.ts';
import { fetchDgraph, gatewayHeaders } from './upstream.ts';

/** What stays the same over the attempts of one operation. */
export interface Job {
  operation: Operation;
  call: Call;
  body: string;
  /** The caller's share of the headers. */
  headers: Record<string, string>;
  deadline: number;
  bufferBytes: number;
  /** Absent when the work must outlive its caller. */
  signal: AbortSignal | undefined;
}

export interface Outcome extends Pick<Verdict, 'fault' | 'wroteNothing'> {
  result?: Result;
}

// `extensions` has an entry for each root field, with its alias twice; in debug mode it repeats the request.
const TAIL_BYTES = { base: 8 * 1024, perRootField: 1024, perRequestCharacter: 8, perDqlReply: 64 * 1024 };

/** One request to one Alpha, under a span of its own. */
export class Attempt {
  readonly #job: Job;
  readonly #span: Span;
  readonly #controller = new AbortController();
  readonly #hangUp = () => this.abort(callerGone());
  #timer: ReturnType<typeof setTimeout> | null = null;
  #abortReason: Error | undefined;
  #answeredAt: number | undefined;

  constructor(job: Job, span: Span) {
    this.#job = job;
    this.#span = span;
  }

  abort(reason: Error): void {
    this.#abortReason ??= reason;
    this.#controller.abort();
  }

  /** A Fault is an outcome. Only a caller that hung up makes this throw. */
  async run(alpha: Alpha, accessToken: string | undefined): Promise<Outcome> {
    const { signal, deadline } = this.#job;
    signal?.addEventListener('abort', this.#hangUp);
    if (signal?.aborted) this.#hangUp();
    this.#allow(deadline - Date.now());
    try {
      return this.#accept(await this.#fetch(alpha, accessToken));
    } catch (thrown) {
      const error = this.#explain(thrown);
      this.#controller.abort();
      this.#close();
      if (error instanceof Fault) return { fault: error, wroteNothing: error.write === 'none' };
      this.#span.mark('CALLER_GONE', 'cancelled');
      throw error;
    }
  }

  async #fetch(alpha: Alpha, accessToken: string | undefined): Promise<SplitReply> {
    const { operation, call, body, bufferBytes } = this.#job;
    const headers = {
      ...this.#job.headers,
      ...gatewayHeaders(call, accessToken),
      ...call.trace.headersFor(this.#span),
      'x-request-id': call.requestId,
      'content-type': 'application/json',
    };
    const isDql = operation.language === 'dql';
    const path = isDql ? `/query?ro=true${operation.isBestEffort ? '&be=true' : ''}` : '/graphql';
    const response = await fetchDgraph(call, alpha.url + path, {
      method: 'POST',
      headers,
      body,
      signal: this.#controller.signal,
    });
    this.#answeredAt = Date.now();
    if (response.status !== 200) throw faultOfStatus(response.status);

    if (call.trace.isRecording) {
      const touched = response.headers.get(isDql ? 'dgraph-toucheduids' : 'graphql-toucheduids');
      if (touched) this.#span.set({ 'db.dgraph.touched_uids': Number(touched) });
    }
    const tailBytes =
      (isDql ? TAIL_BYTES.perDqlReply : TAIL_BYTES.base) +
      operation.rootFields.size * TAIL_BYTES.perRootField +
      body.length * TAIL_BYTES.perRequestCharacter;
    return splitReply(chunksOf(response, bufferBytes), { bufferBytes, tailBytes });
  }

  #accept({ errors, data, extensions, stream }: SplitReply): Outcome {
    const { operation, call } = this.#job;
    const verdict = judge(errors, operation, call);
    const isWellFormed = data
      ? data[0] === 0x7b || toText(data) === 'null'
      : stream || verdict.errors.length > 0;
    if (!isWellFormed) throw new MalformedReply();

    const result: Result = { errors: verdict.errors, data };
    if (stream) {
      // The caller sets the pace from here, so the deadline gives way to a limit on each wait for Dgraph.
      clearTimeout(this.#timer);
      result.data = this.#relay(stream, result, verdict, extensions);
    } else {
      this.#complete(result, verdict, extensions);
    }
    return { result, fault: verdict.fault, wroteNothing: verdict.wroteNothing };
  }

  #relay(
    stream: AsyncGenerator<Uint8Array, Members>,
    result: Result,
    verdict: Verdict,
    extensions: Uint8Array | undefined,
  ): AsyncIterableIterator<Uint8Array> {
    const { operation, call } = this.#job;
    const report = (fault: Fault) => {
      const error = fault.toError(operation.type === 'mutation');
      call.trace.record(error, this.#span, operation.label);
      return error;
    };
    const iterator: AsyncIterableIterator<Uint8Array> = {
      [Symbol.asyncIterator]: () => iterator,
      next: async () => {
        this.#allow(call.runtime.config.DGRAPH_TIMEOUT_MS);
        try {
          const step = await stream.next();
          if (!step.done) return step;
          const late = judge(step.value.errors, operation, call);
          if (late.fault && !verdict.fault) report(late.fault);
          result.lateErrors = late.errors;
          this.#complete(result, verdict, step.value.extensions ?? extensions);
          return { done: true, value: undefined };
        } catch (thrown) {
          const error = this.#explain(thrown);
          this.#close();
          throw error instanceof Fault ? report(error) : error;
        } finally {
          clearTimeout(this.#timer);
        }
      },
      return: async () => {
        this.#controller.abort();
        this.#close();
        return { done: true, value: undefined };
      },
    };
    return iterator;
  }

  #complete(result: Result, { failedFields }: Verdict, extensions: Uint8Array | undefined): void {
    const { operation, call } = this.#job;
    this.#close();
    if (!extensions) return;
    if (call.runtime.config.KEEP_EXTENSIONS) result.extensions = extensions;
    if (call.trace.isRecording) {
      addDgraphSpans(this.#span, this.#answeredAt ?? Date.now(), extensions, operation, failedFields);
    }
  }

  #explain(thrown: unknown): Error {
    if (this.#abortReason) return this.#abortReason;
    if (thrown instanceof Fault) return thrown;
    // workerd doesn't tell a refused connection from one that broke after the request was sent.
    if (this.#answeredAt === undefined) return new Fault('unreachable', 'unknown');
    return thrown instanceof MalformedReply
      ? new Fault('garbled', 'unknown', 'not a JSON reply')
      : new Fault('cutOff', 'unknown', 'the connection broke during the reply');
  }

  #allow(ms: number): void {
    this.#timer = setTimeout(() => this.abort(new Fault('silent', 'unknown')), ms);
  }

  #close(): void {
    clearTimeout(this.#timer);
    this.#job.signal?.removeEventListener('abort', this.#hangUp);
    this.#span.finish();
  }
}
