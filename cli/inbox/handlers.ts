import { weighFindings } from './evidence.ts';
import { formatCount } from './format.ts';
import type { Span } from './model.ts';
import { durationOf } from './waterfall.ts';

export const JOB_OPS = ['faas.cron', 'queue.process'];

/** A try of a transaction that failed, and the one that took its place. */
export interface Retry {
  failed: Span;
  next: Span;
}

/** The run of a route's or a job's own code, or of an operation's resolvers. */
export interface HandlerRun {
  /** Of several, the first that failed, or else the slowest. */
  span: Span;
  retries: Retry[];
  /** The field that it serves, if it is a resolver. */
  field?: string;
}

export const errorTypeOf = (span: Span | undefined) => span?.attributes['error.type'];

/** `spans` are an operation's own and all below it. */
export function findHandlerRun(operation: Span, spans: Span[]): HandlerRun | undefined {
  const children = spans.filter(({ parentId }) => parentId === operation.id);
  const handlers = children.filter(({ op }) => op === 'handler');
  const span = handlers.find(errorTypeOf) ?? handlers.toSorted((a, b) => durationOf(b) - durationOf(a))[0];
  // Beside resolvers that went well, one of Dgraph's own fields may have failed.
  const isDgraphs = (each: Span) => each.op.startsWith('db.') && errorTypeOf(each) === errorTypeOf(operation);
  if (!span || (errorTypeOf(operation) && !errorTypeOf(span) && children.some(isDgraphs))) return undefined;
  const attemptOf = ({ attributes }: Span) => Number(attributes['db.dgraph.attempt']);
  const tries = spans.filter(({ op }) => op === 'handler.transaction');
  const retries = tries.filter(errorTypeOf).flatMap((failed) => {
    const next = tries.find(
      (each) =>
        attemptOf(each) === attemptOf(failed) + 1 &&
        each.parentId === failed.parentId &&
        each.start >= failed.end,
    );
    return next ? [{ failed, next }] : [];
  });
  return { span, retries, field: /^(Query|Mutation)\.\w+$/.exec(span.name)?.[0] };
}

/** Leaves out the calls of the tries that were thrown away. */
export function lastingCalls(calls: Span[], { retries }: HandlerRun): Span[] {
  return calls.filter(({ parentId }) => !retries.some(({ failed }) => failed.id === parentId));
}

/** Of a handler's many calls, the one that explains it: the one with its error, or else with a finding, or the slowest. */
export function tellingCall(calls: Span[], run: HandlerRun, code: string | undefined): Span | undefined {
  const lasting = lastingCalls(calls, run);
  if (!code) {
    const slowestFirst = lasting.toSorted((a, b) => durationOf(b) - durationOf(a));
    return slowestFirst.find((call) => weighFindings(call).evident.length > 0) ?? slowestFirst[0];
  }
  // A handler gets Dgraph's refusal as BAD_INPUT.
  const call = lasting.findLast(
    (each) => errorTypeOf(each) === (code === 'BAD_INPUT' ? 'DGRAPH_REFUSED' : code),
  );
  // It may have caught a resolver's error, and thrown one of its own.
  const own = code === 'APPLICATION_ERROR' && run.span.attributes['error.message'];
  return own && own !== call?.attributes['error.message'] ? undefined : call;
}

/** How often and why, as a sentence. */
export function describeRetries({ retries }: HandlerRun): string | undefined {
  if (retries.length === 0) return undefined;
  const reasons = retries.map(({ failed }) =>
    errorTypeOf(failed) === 'TRANSACTION_CONFLICT'
      ? 'it conflicted with another write'
      : (failed.attributes['error.message'] ?? `it failed with ${errorTypeOf(failed)}`)
          .replace(/\.( .*)?$/s, '')
          .replace(/^(?!Dgraph)\w/, (first) => first.toLowerCase()),
  );
  const often = retries.length === 1 ? 'once' : formatCount(retries.length, 'time');
  return `A transaction was retried ${often}, because ${[...new Set(reasons)].join(', and because ')}.`;
}
