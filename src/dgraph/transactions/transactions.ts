import { GatewayError } from '../../base/errors.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import type { Transaction } from '../../config/handler.ts';
import type { Span } from '../../tracing/span.ts';
import type { DgraphFailure } from '../errors/failure.ts';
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
    for (let attempt = 1; ; attempt++) {
      const span = options.parent.child('handler.transaction', 'transaction');
      span.set({ 'db.dgraph.attempt': attempt });
      const session = new Session(this.#client, call, span, course);
      try {
        return await this.#runOnce(work, session, span, options);
      } catch (thrown) {
        session.discard();
        span.finish();
        const { failure } = session;
        if (!failure || !(thrown instanceof GatewayError)) throw thrown;
        span.mark(thrown.code, 'aborted').message = failure.explanation;
        const isSafe = thrown.code !== 'MUTATION_OUTCOME_UNKNOWN' && failure.isTransient;
        if (isSafe && (await this.#awaitTurn(failure, attempt, call, course, deadline))) continue;
        call.trace.record(thrown, span, options.parent.name);
        throw thrown;
      }
    }
  }

  async #runOnce<Value>(
    work: Work<Value>,
    session: Session,
    span: Span,
    options: TransactionOptions,
  ): Promise<Value> {
    const attempt = new Try(session, options);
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
      // Zero has one set of keys for all namespaces.
      const locks = [...attempt.locks].map((name) => `${this.#settings.DGRAPH_NAMESPACE} ${name}`);
      try {
        await session.commit(locks);
      } catch (thrown) {
        if (session.failure?.write === 'unknown') await options.onCommit(attempt.typesWritten, span);
        throw thrown;
      }
      await options.onCommit(attempt.typesWritten, span);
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
