import { GatewayError } from '../../base/errors.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import type { Transaction } from '../../config/handler.ts';
import type { Span } from '../../tracing/span.ts';
import { DgraphFailure } from '../errors/failure.ts';
import type { Course, DgraphClient } from '../sending/client.ts';
import { backoff } from '../sending/retry.ts';
import { Session } from './session.ts';
import { type Surroundings, Try } from './try.ts';

export interface TransactionOptions extends Surroundings {
  parent: Span;
  /** Is told of a commit that was applied, or may have been. */
  onCommit(typesWritten: ReadonlySet<string>, span: Span): Promise<void>;
}

type Work<Value> = (tx: Transaction, span: Span) => Value | Promise<Value>;

// A doubtful refusal stands once this many tries in a row have met one.
const MAX_DOUBTS = 4;
const DOUBT = 'A refusal of tx.mutate might have been caused by another write.';
const PRESUMED_CONFLICT = new DgraphFailure('conflict', 'none');

/** Runs a function in a transaction, and again in a new one for as long as it is certain that nothing was applied. */
export class Transactions {
  readonly #settings: DgraphSettings;
  readonly #client: DgraphClient;

  constructor(settings: DgraphSettings, client: DgraphClient) {
    this.#settings = settings;
    this.#client = client;
  }

  async run<Value>(work: Work<Value>, call: Call, options: TransactionOptions): Promise<Value> {
    const deadline = Date.now() + this.#settings.DGRAPH_TIMEOUT_MS;
    const course: Course = { failed: [], hasLostAlpha: false };
    for (let number = 1, doubts = 0; ; number++) {
      const span = options.parent.child('handler.transaction', 'transaction');
      span.set({ 'db.dgraph.attempt': number });
      const session = new Session(this.#client, call, span, course);
      const attempt = new Try(session, options);
      try {
        return await this.#runOnce(work, attempt, session, span, options);
      } catch (thrown) {
        session.discard();
        span.finish();
        doubts = attempt.isInDoubt ? doubts + 1 : 0;
        const failure =
          session.failure ?? (doubts > 0 && doubts < MAX_DOUBTS ? PRESUMED_CONFLICT : undefined);
        if (!failure) throw thrown;
        const isSafe = failure.isTransient && !session.mayHaveCommitted;
        const isRetried = isSafe && (await this.#awaitTurn(failure, number, call, course, deadline));
        if (!isRetried) {
          if (session.failure) call.trace.record(GatewayError.from(thrown), span, options.parent.name);
          throw thrown;
        }
        span.mark(GatewayError.from(thrown).code, 'aborted').message = session.failure?.explanation ?? DOUBT;
      }
    }
  }

  async #runOnce<Value>(
    work: Work<Value>,
    attempt: Try,
    session: Session,
    span: Span,
    options: TransactionOptions,
  ): Promise<Value> {
    let value: Value;
    try {
      value = await work(attempt.tx, span);
    } catch (thrown) {
      // A failure of Dgraph comes before whatever the function has made of it, since another try may do better.
      const doom: unknown = await attempt.end().catch((error) => error);
      throw session.failure ? doom : thrown;
    }
    await attempt.end();

    if (session.hasWritten) {
      try {
        await session.commit(await attempt.locks.keys(this.#settings.DGRAPH_NAMESPACE));
      } finally {
        if (session.mayHaveCommitted) await options.onCommit(attempt.typesWritten, span);
      }
    }
    span.finish();
    return value;
  }

  /** Waits until another try is due. False means that there is to be none. */
  async #awaitTurn(
    failure: DgraphFailure,
    attempt: number,
    call: Call,
    course: Course,
    deadline: number,
  ): Promise<boolean> {
    const { alpha } = course;
    course.alpha = undefined;
    if (!alpha || call.invocation.isNearlySpent) return false;
    if (failure.kind !== 'conflict') {
      course.failed.push(alpha);
      return this.#client.awaitTurn(failure, course.failed, call, deadline);
    }
    const pause = backoff(attempt);
    if (Date.now() + pause >= deadline) return false;
    await scheduler.wait(pause);
    return true;
  }
}
