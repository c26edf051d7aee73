import { toText } from '../../base/bytes.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import { isStreamed, MAX_WHOLE_BYTES, type Result } from '../../graphql/result.ts';
import type { Span } from '../../tracing/span.ts';
import { spanStatusOf } from '../../tracing/trace.ts';
import type { AclSession } from '../cluster/acl.ts';
import type { Alpha, AlphaPool } from '../cluster/alphas.ts';
import type { Upstream } from '../cluster/upstream.ts';
import { DgraphFailure } from '../errors/failure.ts';
import { commits, type DgraphRequest } from '../request.ts';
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

/** What the calls and tries of one transaction have learned about the Alphas. */
export interface Course {
  /** The one that the current try is on. */
  alpha?: Alpha;
  failed: Alpha[];
  hasLostAlpha: boolean;
}

interface Sent {
  attempted: AttemptResult;
  span: Span;
  /** Absent if it went to none. */
  alpha?: Alpha;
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
  send(request: DgraphRequest, call: Call, options: SendOptions): Promise<Result> {
    return this.#asJob(request, call, options, async (job) => {
      const { attempted, span } = await this.#sendWithRetries(job, options.parent);
      return conclude(attempted, job, span);
    });
  }

  /** For a call of a transaction, which decides itself what follows a failure. It outlives a caller who hangs up. */
  sendOnce(request: DgraphRequest, call: Call, parent: Span, course: Course): Promise<AttemptResult> {
    const hasLostAlpha = course.hasLostAlpha && !commits(request);
    const choose = () => course.alpha ?? this.#alphas.pick(call, course.failed, true);
    return this.#asJob(request, call, { hasLostAlpha, bufferBytes: MAX_WHOLE_BYTES }, async (job) => {
      job.needsExtensions = true;
      const { attempted, alpha } = await this.#attempt(job, parent, choose);
      course.alpha = alpha;
      course.hasLostAlpha ||= job.hasLostAlpha;
      return attempted;
    });
  }

  async #asJob<Value>(
    request: DgraphRequest,
    call: Call,
    options: Omit<SendOptions, 'parent'>,
    work: (job: Job) => Promise<Value>,
  ): Promise<Value> {
    const {
      signal,
      headers = call.forwarded,
      bufferBytes = DEFAULT_BUFFER_BYTES,
      hasLostAlpha = false,
    } = options;
    const start = Date.now();
    const deadline = start + this.#timeoutMs;
    const job = { request, call, headers, bufferBytes, signal, deadline, queuedMs: 0, hasLostAlpha };
    this.#retries.countOperation();
    try {
      return await work(job);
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

  async #sendWithRetries(job: Job, parent: Span): Promise<Sent> {
    const { call, request } = job;
    // Kept apart, since an Alpha that reports a conflict has not failed.
    const tried = { failed: [] as Alpha[], conflicted: [] as Alpha[] };
    const choose = () => this.#alphas.pick(call, tried.failed, commits(request));
    let last: Sent = { attempted: NO_ALPHA, span: parent };
    for (let attempt = 1; ; attempt++) {
      const sent = await this.#attempt(job, parent, choose, attempt);
      const { attempted, alpha } = sent;
      if (attempted === NO_ALPHA) return last;
      if (!attempted.failure || !alpha || attempted.failure.kind === 'heldBack') return sent;

      if (!isLessUseful(attempted, last.attempted, job)) last = sent;
      const alike = attempted.failure.kind === 'conflict' ? tried.conflicted : tried.failed;
      alike.push(alpha);
      const lastStart =
        job.deadline - (commits(request) ? this.#timeoutMs * SHARE_OF_DEADLINE_WITHOUT_RESENDS : 0);
      const mayResend = this.#canResend(attempted, job);
      if (!mayResend || !(await this.awaitTurn(attempted.failure, alike, call, lastStart, job.signal)))
        return last;
    }
  }

  async #attempt(job: Job, parent: Span, choose: () => Alpha | undefined, number?: number): Promise<Sent> {
    const { call, request } = job;
    // The Alpha is chosen after the wait, by what is known then.
    if (call.invocation.isBusy) await awaitConnection(job, this.#timeoutMs);
    else await call.invocation.enter('call');
    let alpha: Alpha | undefined;
    let span: Span;
    let attempted: AttemptResult;
    try {
      const refusal = this.#deadlyReads.refusalOf(request);
      if (refusal) return { attempted: { failure: refusal }, span: parent };
      alpha = choose();
      if (!alpha) return { attempted: NO_ALPHA, span: parent };
      span = startCallSpan(parent, request, alpha, number);
      attempted = await this.#tryAlpha(job, alpha, span);
    } finally {
      call.invocation.leave('call');
    }
    if (!attempted.failure) return { attempted, span, alpha };

    const { code, status } = attempted.failure.toError(commits(request));
    span.mark(code, spanStatusOf(status));
    const heldBack = await this.#deadlyReads.observe(job, alpha.url, attempted);
    return { attempted: heldBack ? { failure: heldBack } : attempted, span, alpha };
  }

  #canResend({ failure, result, wroteNothing }: AttemptResult, { request }: Job): boolean {
    if (!failure?.isTransient || isStreamed(result?.data)) return false;
    return !commits(request) || wroteNothing === true;
  }

  /** Waits until another attempt is due, after a failure on the last of `tried`. False means that there is to be none. */
  async awaitTurn(
    failure: DgraphFailure,
    tried: Alpha[],
    call: Call,
    lastStart: number,
    signal?: AbortSignal,
  ): Promise<boolean> {
    if (failure.kind === 'staleLogin' && !this.#acl) return false;
    const delay = this.#retries.delayAfter({
      failure,
      attempts: tried.length,
      alphaCount: this.#alphas.size,
      canFailOver: this.#alphas.hasHealthyOtherThan(tried),
    });
    // An election or a restart outlasts any budget, but waiting for its end adds no load.
    if (delay === undefined)
      return this.#alphas.isInTransition && this.#alphas.awaitRecovery(call, lastStart, signal);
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
      if (isWatching && hasFallenBehind && !commits(request) && this.#alphas.hasHealthyOtherThan([alpha])) {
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
  const error = failure.toError(commits(request));
  call.trace.record(error, span, request.label);
  const isVoid = failure.isAboutCredentials && !commits(request) && !isStreamed(result?.data);
  if (result && !isVoid && (error.status === 200 || hasData(result))) return { ...result, error };
  // GraphQL over HTTP allows no `data` beside an error status.
  return { errors: result?.errors ?? [error.toEntry(call.trace.id)], error };
}

/** Whether the caller is better served by the earlier of two failures. */
function isLessUseful(later: AttemptResult, earlier: AttemptResult, { request }: Job): boolean {
  // A write's fate is that of its last attempt.
  if (commits(request) || hasData(later.result)) return false;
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
