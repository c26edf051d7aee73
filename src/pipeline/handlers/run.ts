import { AppError } from '../../base/app-error.ts';
import { GatewayError, misuse } from '../../base/errors.ts';
import { toJsonValue } from '../../base/json.ts';
import { mayHaveWritten } from '../../cache/footprint.ts';
import type { ResponseCache } from '../../cache/response-cache.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import type { GraphqlOptions, HandlerTools, Transaction } from '../../config/handler.ts';
import type { LimitSettings } from '../../config/limit-settings.ts';
import type { DgraphClient } from '../../dgraph/sending/client.ts';
import { Transactions } from '../../dgraph/transactions/transactions.ts';
import type { Schema } from '../../graphql/api/schema.ts';
import type { Operation } from '../../graphql/operation.ts';
import { mutationsDisabled } from '../../graphql/refusals.ts';
import { MAX_WHOLE_BYTES, type Result, wholeData } from '../../graphql/result.ts';
import { insideHandler, outsideHandler, type Running, runningSpan } from '../../tracing/running.ts';
import type { Span } from '../../tracing/span.ts';
import type { Tracer } from '../../tracing/tracer.ts';
import { withDenial } from '../denial.ts';
import type { Execution } from '../execute.ts';
import type { Preparation } from '../prepare.ts';
import type { SchemaSource } from '../schema/source.ts';
import { isRecent, lackOf } from '../schema/state.ts';
import { refuseRulesOnClaims, textOf } from './documents.ts';

export interface HandlerParts {
  schemas: SchemaSource;
  preparation: Preparation;
  execution: Execution;
  settings: LimitSettings & DgraphSettings;
  client: DgraphClient;
  tracer: Tracer;
  cache: ResponseCache | undefined;
}

/** What kind of handler it is. */
export interface Terms {
  /** Names its span, and groups its issues. */
  name: string;
  /** Set if it may not write. It is what the operator is told when it tries. */
  whyReadOnly?: string;
  /** Whether it never has a caller's token, as a job and a webhook don't. */
  isTokenless?: boolean;
  /** For a resolver: how many it runs in, itself included. */
  depth?: number;
  /** The span above its own, if that is not the root. */
  parent?: Span;
  /** For one inside another handler, which knows whose SDK is active. */
  tracesFetch?: boolean;
}

/** These say what became of a write themselves, or promise nothing. */
const HONEST_AFTER_WRITE = /^(MUTATION_|INTERNAL_ERROR$)/;

/** Most failures promise that nothing was applied, so that the request can be sent again. */
export const invitesRetry = ({ isFailure, status, code }: GatewayError) =>
  (isFailure || status === 429) && !HONEST_AFTER_WRITE.test(code);

/** One run of a handler: its tools, and whether it has written with them. */
export class HandlerRun {
  readonly tools: HandlerTools;
  readonly #parts: HandlerParts;
  readonly #call: Call;
  readonly #terms: Terms;
  readonly #place: Running;
  /** Those that were applied, may have been, or are still under way. */
  #writes = 0;

  constructor(parts: HandlerParts, call: Call, terms: Terms, place: Running) {
    this.#parts = parts;
    this.#call = call;
    this.#terms = terms;
    this.#place = place;
    const graphql = (document: unknown, variables?: unknown, options?: GraphqlOptions) =>
      this.#aside('graphql', () => this.#graphql(document, variables, options));
    this.tools = {
      env: call.env as object as HandlerTools['env'],
      waitUntil: (work) => call.waitUntil(Promise.resolve(work).catch((thrown) => this.#reportLate(thrown))),
      graphql: graphql as HandlerTools['graphql'],
      transaction: (work) => this.#aside('transaction', () => this.#transaction(work)),
    };
  }

  /** After a write, a client that trusts a failure to have applied nothing would pay twice. */
  truthfully(error: GatewayError): GatewayError {
    if (this.#writes === 0 || this.#terms.whyReadOnly || !invitesRetry(error)) return error;
    const message = 'The request failed after some of its writes may have been applied';
    return new GatewayError('MUTATION_OUTCOME_UNKNOWN', `${message}: check before you send it again.`, {
      diagnosis: `The handler failed with ${error.code} after it had begun to write.`,
    });
  }

  async #aside<Value>(tool: string, work: () => Promise<Value>): Promise<Value> {
    if (runningSpan()?.op === 'handler.transaction')
      throw misuse(
        `A transaction's function called ${tool}. It may run several times, so it can use only tx.`,
      );
    const working = outsideHandler(work);
    // Without this, the end of the request would cut off a call that the handler doesn't await.
    this.#call.waitUntil(working);
    return await working;
  }

  #reportLate(thrown: unknown): void {
    const { trace, span } = this.#place;
    trace.raise(GatewayError.from(thrown), `${this.#terms.name} waitUntil`, span);
  }

  #refuseIfReadOnly(): void {
    if (!this.#parts.settings.ALLOW_MUTATIONS) throw mutationsDisabled();
    if (this.#terms.whyReadOnly) throw misuse(this.#terms.whyReadOnly);
  }

  async #graphql(document: unknown, variables: unknown, options: GraphqlOptions = {}): Promise<unknown> {
    const { preparation } = this.#parts;
    const call = this.#call;
    const span = this.#place.span.child('handler.graphql', 'graphql');
    try {
      const params = {
        query: textOf(document),
        variables: toJsonValue(variables) as Record<string, unknown>,
      };
      const operation = await preparation.ofHandler(params, call, {
        span,
        skipsRules: options.skipRules === true,
        outer: { ...this.#terms, tracesFetch: this.#place.tracesFetch },
        onSelected: ({ type, label }) => {
          span.name = label;
          if (type === 'subscription') throw misuse('A handler cannot run a subscription.');
          if (type === 'mutation') this.#refuseIfReadOnly();
        },
      });
      if (this.#terms.isTokenless) this.#refuseWithoutToken(operation);
      const result = withDenial(await this.#execute(operation, span), operation, call);
      const data = await wholeData(result);
      if (result.error || result.errors.length > 0) throw errorOf(result);
      return data;
    } catch (thrown) {
      if (thrown instanceof GatewayError) span.mark(thrown.code);
      throw thrown;
    } finally {
      span.finish();
    }
  }

  #refuseWithoutToken(operation: Operation): void {
    const { model, headers } = operation.reading.schema;
    if (!model) throw lackOf(this.#parts.schemas.state);
    // The operator may have given the gateway a token of its own.
    if (!Object.hasOwn(this.#parts.settings.DGRAPH_HEADERS, headers.tokenHeader ?? ''))
      refuseRulesOnClaims(operation);
  }

  /** Without the caller's signal, since a handler that stops halfway may leave half of its writes. */
  async #execute(operation: Operation, parent: Span): Promise<Result> {
    let counts = false;
    const isWrite = operation.type === 'mutation';
    this.#writes += Number(isWrite);
    try {
      const result = await this.#parts.execution.run(operation, this.#call, {
        parent,
        bufferBytes: MAX_WHOLE_BYTES,
      });
      counts = mayHaveWritten(result, operation);
      return result;
    } finally {
      this.#writes -= Number(isWrite && !counts);
    }
  }

  async #transaction<Value>(work: (tx: Transaction) => Value | Promise<Value>): Promise<Value> {
    const { client, cache, settings } = this.#parts;
    const inTry = (tx: Transaction, span: Span) => insideHandler({ ...this.#place, span }, () => work(tx));
    this.#writes++;
    try {
      return await new Transactions(settings, client).run(inTry, this.#call, {
        parent: this.#place.span,
        allowsIncomplete: settings.ALLOW_INCOMPLETE_WRITES,
        schemaForWrite: (isDoubted) => this.#schemaForWrite(isDoubted),
        onCommit: async (types, span) => {
          this.#writes++;
          await cache?.flush(types, this.#call, span);
        },
      });
    } finally {
      this.#writes--;
    }
  }

  async #schemaForWrite(isDoubted: boolean): Promise<Schema> {
    this.#refuseIfReadOnly();
    const { schemas } = this.#parts;
    const state = await (isDoubted ? schemas.recheck(this.#call) : schemas.current(this.#call, 'required'));
    if (!isRecent(state)) throw lackOf(state);
    return state.schema;
  }
}

export function errorOf({ error, appError, errors: [first], errorType }: Result): Error {
  if (appError && !error) return appError;
  if (error || !first) return GatewayError.from(error);
  if (errorType !== 'APPLICATION_ERROR') return new GatewayError('BAD_INPUT', first.message);
  const code = first.extensions?.code;
  return new AppError(typeof code === 'string' ? code : 'APPLICATION_ERROR', first.message);
}
