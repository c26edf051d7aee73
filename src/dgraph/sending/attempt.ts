import { toText } from '../../base/bytes.ts';
import { callerGone, type ErrorEntry, GatewayError } from '../../base/errors.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import { isStreamed, type Result } from '../../graphql/result.ts';
import type { Span } from '../../tracing/span.ts';
import type { Alpha } from '../cluster/alphas.ts';
import type { Upstream } from '../cluster/upstream.ts';
import { DgraphFailure } from '../errors/failure.ts';
import { failureOfFetch, failureOfResponse } from '../errors/proxies.ts';
import { type ReplyErrors, readErrors } from '../errors/reply-errors.ts';
import { MalformedReply, type Members } from '../replies/envelope.ts';
import { chunksOf, type SplitReply, splitReply } from '../replies/splitter.ts';
import { commits, type DgraphRequest } from '../request.ts';
import { recordAnswer } from '../spans/call-span.ts';
import { confirmSchema, confirmTenant, unsaidErrors } from './second-opinions.ts';

/** What the attempts of one request share. */
export interface Job {
  request: DgraphRequest;
  call: Call;
  /** The caller's share of the headers. */
  headers: Record<string, string>;
  deadline: number;
  /** How long it has waited for a connection. */
  queuedMs: number;
  /** Whether an Alpha may have died under this read. */
  hasLostAlpha: boolean;
  bufferBytes: number;
  needsExtensions?: boolean;
  /** Absent when the work must outlive its caller. */
  signal: AbortSignal | undefined;
}

export interface AttemptResult extends Pick<ReplyErrors, 'failure' | 'wroteNothing'> {
  result?: Result;
}

// `extensions` has an entry for each root field, with its alias twice; in debug mode it repeats the request.
const TAIL_BYTES = { base: 8 * 1024, perRootField: 1024, perRequestCharacter: 8, perDqlReply: 64 * 1024 };
// Cloudflare ends a request 30 seconds after its caller has gone. The cache and Sentry need some of those.
const MAX_MS_WITHOUT_CALLER = 20_000;

/** One request to one Alpha, under a span of its own. */
export class Attempt {
  readonly #settings: DgraphSettings;
  readonly #upstream: Upstream;
  readonly #job: Job;
  readonly #span: Span;
  readonly #controller = new AbortController();
  readonly #hangUp = () => (this.#job.signal ? this.abort(callerGone()) : this.#hurry());
  #callerSignal: AbortSignal | undefined;
  #timer: ReturnType<typeof setTimeout> | null = null;
  #abortReason: DgraphFailure | GatewayError | undefined;
  #answeredAt: number | undefined;
  #replyHeaders: Headers | undefined;
  #streamedBytes = 0;

  constructor(settings: DgraphSettings, upstream: Upstream, job: Job, span: Span) {
    this.#settings = settings;
    this.#upstream = upstream;
    this.#job = job;
    this.#span = span;
  }

  abort(reason: DgraphFailure | GatewayError): void {
    this.#abortReason ??= reason;
    this.#controller.abort();
  }

  /** A failure is returned. This throws only when the caller has hung up or no subrequest is left. */
  async run(alpha: Alpha, accessToken: string | undefined): Promise<AttemptResult> {
    const { request, headers, signal, call, deadline } = this.#job;
    this.#allow(deadline - Date.now());
    const mayOutlastRequest = this.#settings.DGRAPH_TIMEOUT_MS > MAX_MS_WITHOUT_CALLER;
    this.#callerSignal = signal ?? (mayOutlastRequest ? call.signal : undefined);
    this.#callerSignal?.addEventListener('abort', this.#hangUp);
    if (this.#callerSignal?.aborted) this.#hangUp();
    try {
      const reply = await this.#fetch(alpha, accessToken);
      const asked = { request, call, headers, alphaUrl: alpha.url, accessToken };
      if (this.#settings.DGRAPH_NAMESPACE > 0) await confirmTenant(this.#upstream, reply, asked);
      if (reply.errors) await confirmSchema(this.#upstream, reply, asked);
      const mayHideRefusal = request.type === 'mutation' && call.caller.isTokenVerified;
      return this.#accept(reply, mayHideRefusal ? await unsaidErrors(this.#upstream, reply, asked) : []);
    } catch (thrown) {
      const error = this.#explain(thrown);
      this.#controller.abort();
      this.#close();
      if (error instanceof DgraphFailure) return { failure: error, wroteNothing: error.write === 'none' };
      this.#span.mark(error.code, 'cancelled');
      throw error;
    }
  }

  async #fetch(alpha: Alpha, accessToken: string | undefined): Promise<SplitReply> {
    const { request, call, bufferBytes } = this.#job;
    const headers = call.trace.headersFor(this.#span);
    headers['x-request-id'] = call.requestId;
    headers['content-type'] = request.contentType ?? 'application/json';
    // Of two headers with one name, the gateway's counts, and then its credentials. The caller's comes last.
    for (const share of [this.#upstream.credentials(accessToken), this.#job.headers])
      for (const name in share) if (!Object.hasOwn(headers, name)) headers[name] = share[name] as string;
    const isDql = request.language === 'dql';
    const { path, body } = request;
    const response = await this.#upstream.fetch(call, alpha.url + path, {
      method: 'POST',
      headers,
      body,
      signal: this.#controller.signal,
    });
    this.#answeredAt = Date.now();
    if (response.status !== 200) throw await failureOfResponse(response);

    this.#replyHeaders = response.headers;
    const tailBytes =
      (isDql ? TAIL_BYTES.perDqlReply : TAIL_BYTES.base) +
      // A transaction's write gets a conflict key for each entry that it makes in an index.
      (isDql && request.type === 'mutation' ? bufferBytes : 0) +
      request.rootFields.size * TAIL_BYTES.perRootField +
      body.length * TAIL_BYTES.perRequestCharacter;
    return splitReply(chunksOf(response, bufferBytes), { bufferBytes, tailBytes });
  }

  #accept({ errors, data, extensions, stream }: SplitReply, unsaid: ErrorEntry[]): AttemptResult {
    const { request, call } = this.#job;
    const replyErrors = readErrors(
      { errors, data, extensions, stream },
      request,
      call,
      this.#settings,
      unsaid,
    );
    const isWellFormed = data
      ? data[0] === 0x7b || toText(data) === 'null'
      : stream || replyErrors.errors.length > 0;
    if (!isWellFormed) throw new MalformedReply();

    const result: Result = { errors: replyErrors.errors, errorType: replyErrors.errorType, data };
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
    const { request, call } = this.#job;
    const report = (failure: DgraphFailure) => {
      const error = failure.toError(commits(request));
      call.trace.record(error, this.#span, request.label);
      return error;
    };
    let isRead = false;
    const iterator: AsyncIterableIterator<Uint8Array> = {
      [Symbol.asyncIterator]: () => iterator,
      next: async () => {
        this.#allow(this.#settings.DGRAPH_TIMEOUT_MS);
        try {
          const step = await stream.next();
          if (!step.done) {
            this.#streamedBytes += step.value.length;
            return step;
          }
          isRead = true;
          const late = readErrors({ errors: step.value.errors, stream }, request, call, this.#settings);
          if (late.failure && !replyErrors.failure) report(late.failure);
          result.lateErrors = late.errors;
          this.#complete(result, result.errors[0] ? replyErrors : late, step.value.extensions ?? extensions);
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
        // Aborting makes an error with its stack, which a reply that was read to its end can do without.
        if (!isRead) this.#controller.abort();
        this.#close();
        return { done: true, value: undefined };
      },
    };
    return iterator;
  }

  #complete(result: Result, replyErrors: ReplyErrors, extensions: Uint8Array | undefined): void {
    const { request, call } = this.#job;
    this.#close();
    if (extensions && (this.#settings.KEEP_EXTENSIONS || this.#job.needsExtensions))
      result.extensions = extensions;
    const whole = isStreamed(result.data) ? undefined : result.data;
    recordAnswer(this.#span, call.trace, request, {
      answeredAt: this.#answeredAt ?? Date.now(),
      headers: this.#replyHeaders,
      data: request.type === 'mutation' ? whole : undefined,
      replyBytes: whole?.length ?? this.#streamedBytes,
      extensions,
      replyErrors,
    });
  }

  #explain(thrown: unknown): DgraphFailure | GatewayError {
    if (this.#abortReason) return this.#abortReason;
    if (thrown instanceof DgraphFailure) return thrown;
    if (this.#answeredAt === undefined) {
      const error = this.#job.call.invocation.explainOwn(thrown);
      return error instanceof GatewayError ? error : failureOfFetch(error);
    }
    return thrown instanceof MalformedReply
      ? new DgraphFailure('garbled', 'unknown', 'not a JSON reply')
      : new DgraphFailure('cutOff', 'unknown', 'the connection broke during the reply');
  }

  /** Work that outlives its caller must end while there is still time to act on its outcome. */
  #hurry(): void {
    this.#job.deadline = Math.min(this.#job.deadline, Date.now() + MAX_MS_WITHOUT_CALLER);
    if (this.#answeredAt === undefined) this.#allow(this.#job.deadline - Date.now());
  }

  #allow(ms: number): void {
    if (this.#timer !== null) clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.abort(new DgraphFailure('silent', 'unknown')), ms);
  }

  #close(): void {
    clearTimeout(this.#timer);
    this.#callerSignal?.removeEventListener('abort', this.#hangUp);
    this.#span.finish();
  }
}
