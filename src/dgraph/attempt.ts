import { toText } from '../base/bytes.ts';
import { callerGone } from '../base/errors.ts';
import type { DgraphSettings } from '../config/dgraph-settings.ts';
import type { Operation } from '../graphql/operation.ts';
import type { Result } from '../graphql/result.ts';
import type { Span } from '../tracing/span.ts';
import type { Alpha } from './alphas.ts';
import type { Call } from './call.ts';
import { chunksOf } from './chunks.ts';
import { MalformedReply, type Members } from './envelope.ts';
import { DgraphFailure, failureOfStatus } from './failure.ts';
import { type ReplyErrors, readErrors } from './reply-errors.ts';
import { addDgraphSpans } from './spans.ts';
import { type SplitReply, splitReply } from './splitter.ts';
import type { Upstream } from './upstream.ts';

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

export interface AttemptResult extends Pick<ReplyErrors, 'failure' | 'wroteNothing'> {
  result?: Result;
}

// `extensions` has an entry for each root field, with its alias twice; in debug mode it repeats the request.
const TAIL_BYTES = { base: 8 * 1024, perRootField: 1024, perRequestCharacter: 8, perDqlReply: 64 * 1024 };

/** One request to one Alpha, under a span of its own. */
export class Attempt {
  readonly #settings: DgraphSettings;
  readonly #upstream: Upstream;
  readonly #job: Job;
  readonly #span: Span;
  readonly #controller = new AbortController();
  readonly #hangUp = () => this.abort(callerGone());
  #timer: ReturnType<typeof setTimeout> | null = null;
  #abortReason: Error | undefined;
  #answeredAt: number | undefined;

  constructor(settings: DgraphSettings, upstream: Upstream, job: Job, span: Span) {
    this.#settings = settings;
    this.#upstream = upstream;
    this.#job = job;
    this.#span = span;
  }

  abort(reason: Error): void {
    this.#abortReason ??= reason;
    this.#controller.abort();
  }

  /** A failure is returned. Only a caller that hung up makes this throw. */
  async run(alpha: Alpha, accessToken: string | undefined): Promise<AttemptResult> {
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
      if (error instanceof DgraphFailure) return { failure: error, wroteNothing: error.write === 'none' };
      this.#span.mark('CALLER_GONE', 'cancelled');
      throw error;
    }
  }

  async #fetch(alpha: Alpha, accessToken: string | undefined): Promise<SplitReply> {
    const { operation, call, body, bufferBytes } = this.#job;
    const headers = {
      ...this.#job.headers,
      ...this.#upstream.credentials(accessToken),
      ...call.trace.headersFor(this.#span),
      'x-request-id': call.requestId,
      'content-type': 'application/json',
    };
    const isDql = operation.language === 'dql';
    const path = isDql ? `/query?ro=true${operation.isBestEffort ? '&be=true' : ''}` : '/graphql';
    const response = await this.#upstream.fetch(call, alpha.url + path, {
      method: 'POST',
      headers,
      body,
      signal: this.#controller.signal,
    });
    this.#answeredAt = Date.now();
    if (response.status !== 200) throw failureOfStatus(response.status);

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

  #accept({ errors, data, extensions, stream }: SplitReply): AttemptResult {
    const { operation, call } = this.#job;
    const replyErrors = readErrors(errors, operation, call, this.#settings);
    const isWellFormed = data
      ? data[0] === 0x7b || toText(data) === 'null'
      : stream || replyErrors.errors.length > 0;
    if (!isWellFormed) throw new MalformedReply();

    const result: Result = { errors: replyErrors.errors, data };
    if (stream) {
      // The caller sets the pace from here, so the deadline gives way to a limit on each wait for Dgraph.
      clearTimeout(this.#timer);
      result.data = this.#relay(stream, result, replyErrors, extensions);
    } else {
      this.#complete(result, replyErrors, extensions);
    }
    return { result, failure: replyErrors.failure, wroteNothing: replyErrors.wroteNothing };
  }

  #relay(
    stream: AsyncGenerator<Uint8Array, Members>,
    result: Result,
    replyErrors: ReplyErrors,
    extensions: Uint8Array | undefined,
  ): AsyncIterableIterator<Uint8Array> {
    const { operation, call } = this.#job;
    const report = (failure: DgraphFailure) => {
      const error = failure.toError(operation.type === 'mutation');
      call.trace.record(error, this.#span, operation.label);
      return error;
    };
    const iterator: AsyncIterableIterator<Uint8Array> = {
      [Symbol.asyncIterator]: () => iterator,
      next: async () => {
        this.#allow(this.#settings.DGRAPH_TIMEOUT_MS);
        try {
          const step = await stream.next();
          if (!step.done) return step;
          const late = readErrors(step.value.errors, operation, call, this.#settings);
          if (late.failure && !replyErrors.failure) report(late.failure);
          result.lateErrors = late.errors;
          this.#complete(result, replyErrors, step.value.extensions ?? extensions);
          return { done: true, value: undefined };
        } catch (thrown) {
          const error = this.#explain(thrown);
          this.#close();
          throw error instanceof DgraphFailure ? report(error) : error;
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

  #complete(result: Result, { failedFields }: ReplyErrors, extensions: Uint8Array | undefined): void {
    const { operation, call } = this.#job;
    this.#close();
    if (!extensions) return;
    if (this.#settings.KEEP_EXTENSIONS) result.extensions = extensions;
    if (call.trace.isRecording) {
      addDgraphSpans(this.#span, this.#answeredAt ?? Date.now(), extensions, operation, failedFields);
    }
  }

  #explain(thrown: unknown): Error {
    if (this.#abortReason) return this.#abortReason;
    if (thrown instanceof DgraphFailure) return thrown;
    // workerd doesn't tell a refused connection from one that broke after the request was sent.
    if (this.#answeredAt === undefined) return new DgraphFailure('unreachable', 'unknown');
    return thrown instanceof MalformedReply
      ? new DgraphFailure('garbled', 'unknown', 'not a JSON reply')
      : new DgraphFailure('cutOff', 'unknown', 'the connection broke during the reply');
  }

  #allow(ms: number): void {
    this.#timer = setTimeout(() => this.abort(new DgraphFailure('silent', 'unknown')), ms);
  }

  #close(): void {
    clearTimeout(this.#timer);
    this.#job.signal?.removeEventListener('abort', this.#hangUp);
    this.#span.finish();
  }
}
