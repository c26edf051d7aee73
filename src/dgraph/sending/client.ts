import { toText } from '../../base/bytes.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import { isStreamed, type Result } from '../../graphql/result.ts';
import type { Span } from '../../tracing/span.ts';
import { spanStatusOf } from '../../tracing/trace.ts';
import type { AclSession } from '../cluster/acl.ts';
import type { Alpha, AlphaPool } from '../cluster/alphas.ts';
import type { Upstream } from '../cluster/upstream.ts';
import { DgraphFailure } from '../errors/failure.ts';
import type { DgraphRequest } from '../request.ts';
import { startCallSpan } from '../spans/call-span.ts';
import { Attempt, type AttemptResult, type Job } from './attempt.ts';
import type { DeadlyReads } from './deadly-reads.ts';
import { awaitConnection } from './queue.ts';
import { RetryPolicy } from './retry.ts';
import { RightsCheck } from './rights-check.ts';

const DEFAULT_BUFFER_BYTES = 256 * 1024;
const WATCH_INTERVAL_MS = 1000;
// A write that the deadline cuts short has an unknown outcome, which is worse than the refusal already in hand.
const SHARE_OF_DEADLINE_WITHOUT_RESENDS = 0.25;
// Made once, because an Error captures its stack.
const NO_ALPHA: AttemptResult = { failure: new DgraphFailure('unreachable', 'none', 'every Alpha is down') };
// A mutation's `__typename` is answered whatever became of its writes.
const ONLY_NULLS = /^(null|\{\s*("\w+"\s*:\s*(null|"Mutation")[\s,]*)*\})$/;

export interface SendOptions
  extends Partial<Pick<Job, 'headers' | 'bufferBytes' | 'signal' | 'hasLostAlpha'>> {
  parent: Span;
}

/** Sends operations to Dgraph and rides out what failures it safely can. One for each isolate. */
export class DgraphClient {
  readonly #settings: DgraphSettings;
  readonly #upstream: Upstream;
  readonly #alphas: AlphaPool;
  readonly #acl: AclSession | undefined;
  readonly #deadlyReads: DeadlyReads;
  readonly #rights: RightsCheck;
  readonly #retries = new RetryPolicy();
  readonly #timeoutMs: number;

  constructor(
    settings: DgraphSettings,
    upstream: Upstream,
    alphas: AlphaPool,
    acl: AclSession | undefined,
    deadlyReads: DeadlyReads,
  ) {
    this.#settings = settings;
    this.#upstream = upstream;
    this.#alphas = alphas;
    this.#acl = acl;
    this.#deadlyReads = deadlyReads;
    this.#rights = new RightsCheck(settings, upstream);
    this.#timeoutMs = settings.DGRAPH_TIMEOUT_MS;
  }

  /**
   * A failure of Dgraph comes back as a masked result, already recorded on the trace. This throws when the caller
   * has hung up, or when its invocation has no connection or subrequest left. Nothing was written then.
   */
  async send(request: DgraphRequest, call: Call, options: SendOptions): Promise<Result> {
    const { parent, signal, headers = call.forwarded, bufferBytes = DEFAULT_BUFFER_BYTES } = options;
    const start = Date.now();
    const job = {
      request,
      call,
      headers,
      bufferBytes,
      signal,
      deadline: start + this.#timeoutMs,
      queuedMs: 0,
      hasLostAlpha: options.hasLostAlpha ?? false,
    };
    this.#retries.countOperation();
    try {
      const { attempted, span } = await this.#sendWithRetries(job, parent);
      return conclude(attempted, job, span);
    } finally {
      call.timings.dgraph = (call.timings.dgraph ?? 0) + Date.now() - start - job.queuedMs;
    }
  }

  /** Whether the login still has the rights for a subscription, which Dgraph runs again and again by itself. */
  async maySend(request: DgraphRequest, call: Call): Promise<boolean> {
    const [alphaUrl = ''] = this.#acl ? this.#alphas.urlsByHealth() : [];
    try {
      if (this.#acl) await this.#rights.require(request, call, alphaUrl, await this.#acl.token(call));
      return true;
    } catch (failure) {
      if (failure instanceof DgraphFailure) return false;
      throw failure;
    }
  }

  async #sendWithRetries(job: Job, parent: Span): Promise<{ attempted: AttemptResult; span: Span }> {
    const { call, request } = job;
    // Kept apart, since an Alpha that reports a conflict has not failed.
    const tried = { failed: [] as Alpha[], conflicted: [] as Alpha[] };
    let last = { attempted: NO_ALPHA, span: parent };
    for (let attempt = 1; ; attempt++) {
      // The Alpha is chosen after the wait, by what is known then.
      if (call.invocation.isBusy) await awaitConnection(job, this.#timeoutMs);
      else await call.invocation.enter('call');
      let alpha: Alpha | undefined;
      let span: Span;
      let attempted: AttemptResult;
      try {
        const refusal = this.#deadlyReads.refusalOf(request);
        if (refusal) return { attempted: { failure: refusal }, span: parent };
        alpha = this.#alphas.pick(call, tried.failed, request.type === 'mutation');
        if (!alpha) return last;
        span = startCallSpan(parent, request, alpha, attempt);
        attempted = await this.#tryAlpha(job, alpha, span);
      } finally {
        call.invocation.leave('call');
      }
      if (!attempted.failure) return { attempted, span };

      const { code, status } = attempted.failure.toError(request.type === 'mutation');
      span.mark(code, spanStatusOf(status));
      const heldBack = await this.#deadlyReads.observe(job, alpha.url, attempted);
      if (heldBack) return { attempted: { failure: heldBack }, span };
      if (!isLessUseful(attempted, last.attempted, job)) last = { attempted, span };
      const alike = attempted.failure.kind === 'conflict' ? tried.conflicted : tried.failed;
      alike.push(alpha);
      if (!this.#canResend(attempted, job) || !(await this.#awaitTurn(attempted.failure, job, alike)))
        return last;
    }
  }

  #canResend({ failure, result, wroteNothing }: AttemptResult, { request }: Job): boolean {
    if (!failure?.isTransient || isStreamed(result?.data)) return false;
    if (failure.kind === 'staleLogin' && !this.#acl) return false;
    return request.type !== 'mutation' || wroteNothing === true;
  }

  /** Waits until another attempt is due. False means that there is to be none. */
  async #awaitTurn(failure: DgraphFailure, job: Job, tried: Alpha[]): Promise<boolean> {
    const share = job.request.type === 'mutation' ? SHARE_OF_DEADLINE_WITHOUT_RESENDS : 0;
    const lastStart = job.deadline - this.#timeoutMs * share;
    const delay = this.#retries.delayAfter({
      failure,
      attempts: tried.length,
      alphaCount: this.#alphas.size,
      canFailOver: this.#alphas.hasHealthyOtherThan(tried),
    });
    // An election or a restart outlasts any budget, but waiting for its end adds no load.
    if (delay === undefined)
      return this.#alphas.isInTransition && this.#alphas.awaitRecovery(job.call, lastStart, job.signal);
    if (Date.now() + delay >= lastStart) return false;
    if (delay > 0) await scheduler.wait(delay);
    return true;
  }

  async #tryAlpha(job: Job, alpha: Alpha, span: Span): Promise<AttemptResult> {
    let accessToken: string | undefined;
    try {
      if (this.#acl) accessToken = await this.#acl.token(job.call, job.deadline - Date.now());
      if (accessToken) await this.#rights.require(job.request, job.call, alpha.url, accessToken);
      const earlierDeath = job.hasLostAlpha && (await this.#deadlyReads.earlierDeath(job, alpha.url));
      if (earlierDeath) {
        this.#alphas.observe(job.call, alpha, earlierDeath);
        throw earlierDeath;
      }
    } catch (failure) {
      span.finish();
      if (!(failure instanceof DgraphFailure)) throw failure;
      if (accessToken && failure.kind === 'staleLogin') this.#acl?.discard(accessToken);
      return { failure: new DgraphFailure(failure.kind, 'none', failure.diagnosis), wroteNothing: true };
    }

    const attempt = new Attempt(this.#settings, this.#upstream, job, span);
    const stopWatching = this.#alphas.size > 1 ? this.#watch(job, alpha, attempt) : undefined;
    try {
      const attempted = await attempt.run(alpha, accessToken);
      this.#alphas.observe(job.call, alpha, attempted.failure);
      // Dgraph reads a tenant's stale token as namespace 0, which may have no schema.
      const isStale = attempted.failure?.kind === 'staleLogin' || attempted.failure?.kind === 'noSchema';
      if (accessToken && isStale) this.#acl?.discard(accessToken);
      return attempted;
    } finally {
      stopWatching?.();
    }
  }

  /** Tells a slow query from a hung Alpha by probing it, so that only the second makes a read move on. */
  #watch({ call, request }: Job, alpha: Alpha, attempt: Attempt): () => void {
    let isWatching = true;
    const check = async () => {
      const hasFallenBehind = await this.#alphas.hasFallenBehind(call, alpha);
      if (
        isWatching &&
        hasFallenBehind &&
        request.type !== 'mutation' &&
        this.#alphas.hasHealthyOtherThan([alpha])
      ) {
        attempt.abort(new DgraphFailure('silent', 'unknown', 'the Alpha stopped answering'));
      }
    };
    const timer = setInterval(
      () => call.waitUntil(check()),
      Math.min(WATCH_INTERVAL_MS, this.#timeoutMs / 4),
    );
    return () => {
      isWatching = false;
      clearInterval(timer);
    };
  }
}

function conclude({ result, failure }: AttemptResult, { request, call }: Job, span: Span): Result {
  if (!failure) {
    if (result?.errors.length) span.set({ 'graphql.error_count': result.errors.length });
    return result as Result;
  }
  const error = failure.toError(request.type === 'mutation');
  call.trace.record(error, span, request.label);
  const isVoid = failure.isAboutCredentials && request.type !== 'mutation' && !isStreamed(result?.data);
  if (result && !isVoid && (error.status === 200 || hasData(result))) return { ...result, error };
  // GraphQL over HTTP allows no `data` beside an error status.
  return { errors: result?.errors ?? [error.toEntry(call.trace.id)], error };
}

/** Whether the caller is better served by the earlier of two failures. */
function isLessUseful(later: AttemptResult, earlier: AttemptResult, { request }: Job): boolean {
  // A write's fate is that of its last attempt.
  if (request.type === 'mutation' || hasData(later.result)) return false;
  // Retries for want of a peer go on until the deadline, which may cut the last one short.
  return (
    hasData(earlier.result) || (later.failure?.kind === 'silent' && earlier.failure?.kind === 'degraded')
  );
}

function hasData(result: Result | undefined): boolean {
  const data = result?.data;
  if (!data || isStreamed(data)) return data !== undefined;
  return data.length > 4096 || !ONLY_NULLS.test(toText(data));
}
