import { remedyForError } from '../remedies/errors.ts';
import { DELAY_REMEDIES, DROPPED_TOKEN } from '../remedies/findings.ts';
import { adviceFor, type Place } from '../remedies/remedy.ts';
import { delayOf } from './delays.ts';
import { measuresOf, NOTABLE_MS } from './evidence.ts';
import { causeOf } from './findings.ts';
import { formatCount, formatDuration } from './format.ts';
import { describeRetries, errorTypeOf, type HandlerRun, JOB_OPS } from './handlers.ts';
import type { Failure } from './model.ts';
import type { Operation } from './operations.ts';

/** What a trace opens on. */
export interface Explanation {
  /** One sentence, which starts with the cause if there is one. */
  headline: string;
  /** The rest of the gateway's message, or the figures of a slow call. */
  detail?: string;
  /** A finding's remedy is listed with that finding instead. */
  remedy?: string;
  /** Dgraph's own words about a failure, which Sentry doesn't get. */
  fromDgraph?: string;
}

/** Ends at a full stop that is outside quotes and before another sentence. */
const FIRST_SENTENCE = /^(?:"(?:[^"\\]|\\.)*"|[^"])*?[.?](?= [A-Z])/;
/** How far Dgraph had come, with which it begins its errors. */
const DGRAPHS_STAGES = /^(?:(?:couldn't|failed to|mutation|resolving|Dgraph)[\w ,']*? because (?:: )?)+/;
const UNGUARDED = /^(\w+) can (\w+) a node of the type (\w+), which has no @auth rule/;
const TAKEN_KEY =
  /^id (.*) already exists for field (\w+) (?:inside type|in some other implementing type of interface) (\w+)$/s;

export function explain(operation: Operation): Explanation {
  const { code, mark, handler, event } = operation;
  const isError = Boolean(code) || mark === 'failed';
  const explanation = isError ? explainError(operation) : explainAnswer(operation);
  const retries = handler && describeRetries(handler);
  if (retries && !isError && !explanation.remedy && operation.findings.length === 0)
    return { headline: retries, detail: explanation.headline, remedy: adviceFor([DELAY_REMEDIES.tries], '') };

  const isAside = isError && handler && !errorTypeOf(handler.span);
  const details = [
    explanation.detail,
    event?.ownPlace && `Your code was in ${event.ownPlace}.`,
    retries,
    isAside && 'The handler itself ended well: it caught this error, or did not wait for that work.',
  ].filter(Boolean);
  return details.length > 0 ? { ...explanation, detail: details.join(' ') } : explanation;
}

/** For an error that belongs to no operation here: a site's, or the gateway's in a request whose spans it didn't send. */
export function explainFailure({ tier, title, message = '', attributes }: Failure): Explanation {
  const code = attributes['error.code'];
  if (tier === 'gateway' && code && code !== 'INTERNAL_ERROR') return explainText(code, message);
  return {
    headline: `${tier === 'browser' ? 'The page' : 'Your code'} threw ${title}`,
    remedy: "Follow the error's stack, which the inbox shows under Errors.",
  };
}

function explainError(operation: Operation): Explanation {
  const { code = '', message, event, handler } = operation;
  // The issue's title is the cause of a failure. That of an exception is withheld there, but not on the span.
  const title = code === 'INTERNAL_ERROR' ? undefined : event?.message;
  const text = title ?? message ?? (handler && event ? textOfLate(event) : '');
  const remedy = remedyForError(code, text, placeOf(operation));
  const headline = (handler && rewordForHandler(operation, handler, text)) || reword(operation, text);
  if (headline) return { headline, remedy };
  const fromDgraph = title && message !== title ? message?.replace(DGRAPHS_STAGES, '') : undefined;
  return { ...explainText(code, text), remedy, fromDgraph };
}

/** What fails in `waitUntil` leaves an event, and no message on a span. */
function textOfLate({ title, message = '' }: Failure): string {
  return title.startsWith('INTERNAL_ERROR') ? message : `The Worker threw ${title}`;
}

/** A lambda's error is the lambda's, also when it has come through a handler. */
function placeOf({ handler, row, code, call }: Operation): Place[] {
  if (!handler || (code === 'APPLICATION_ERROR' && call)) return [];
  return JOB_OPS.includes(row.span.op) ? ['job', 'handler'] : ['handler'];
}

function rewordForHandler(
  operation: Operation,
  { span, field }: HandlerRun,
  text: string,
): string | undefined {
  const { code, call, message = text } = operation;
  const yours = field ? `Your resolver ${field}` : 'Your handler';
  if (code === 'BAD_INPUT' && call) return describeRefusal(message);
  if (text.startsWith('The Worker threw')) return text.replace('The Worker', yours);
  if (code !== 'APPLICATION_ERROR' || call) return undefined;
  const verb = placeOf(operation).includes('job') ? 'stopped the job' : 'answered';
  return `${yours} ${verb} with ${span.attributes['handler.error_code'] ?? 'an AppError'}: ${text}`;
}

function explainText(code: string, text: string): Explanation {
  // "The input is invalid." says no more than its code.
  const headline = (code !== 'BAD_INPUT' && FIRST_SENTENCE.exec(text)?.[0]) || text;
  return {
    headline,
    detail: text.slice(headline.length).trim() || undefined,
    remedy: remedyForError(code, text),
  };
}

/** A sentence for the errors whose own text doesn't open with the cause. */
function reword({ code, duration, event }: Operation, text: string): string | undefined {
  if (code === 'CALLER_GONE') return `The caller hung up after ${formatDuration(duration)}.`;
  if (code === 'PERSISTED_QUERY_NOT_FOUND') return "The gateway doesn't know this document's id or hash.";
  if (!text) return code ? `The request ended with ${code}.` : 'The request failed without an error code.';
  if (!code && event) return explainFailure(event).headline;
  if (code === 'APPLICATION_ERROR') return `Your resolver answered with an error: ${text}`;
  const [, write, action, written] = (code === 'UNGUARDED_MUTATION' && UNGUARDED.exec(text)) || [];
  if (write)
    return `${written} has no rule for "${action}", so ${write} needs a caller whom the gateway has verified.`;
  return code === 'DGRAPH_REFUSED' ? describeRefusal(text) : undefined;
}

function describeRefusal(text: string): string {
  const reason = text.replace(DGRAPHS_STAGES, '');
  const [, value, field, type] = TAKEN_KEY.exec(reason) ?? [];
  return type ? `Another ${type} already has the ${field} "${value}".` : `Dgraph refused it: ${reason}`;
}

function explainAnswer(operation: Operation): Explanation {
  const { mark, findings, droppedHeaders } = operation;
  const [finding] = findings;
  if (mark && droppedHeaders.length > 0) {
    return {
      headline: `The gateway did not pass on ${droppedHeaders.join(', ')}, and ${finding?.place} came back null.`,
      remedy: adviceFor([DROPPED_TOKEN], ''),
    };
  }
  if (mark && finding) return { headline: `${causeOf(finding)}, so it came back null.` };

  const delay = delayOf(operation);
  if (finding && (!delay || delay.isInCall))
    return { headline: `${causeOf(finding)}: ${describeWork(operation)}.` };
  if (!delay) return { headline: `${describeWork(operation)}.` };
  return {
    headline: `${delay.cause}.`,
    detail: `${describeWork(operation)}.`,
    remedy: adviceFor([DELAY_REMEDIES[delay.kind]], ''),
  };
}

function describeWork({
  name,
  duration,
  spans,
  calls,
  call,
  rootFields,
  handler,
  findings,
}: Operation): string {
  if (handler && calls.length > 1 && findings.length === 0)
    return `${name} took ${formatDuration(duration)}, with ${formatCount(calls.length, 'call')} to Dgraph`;
  const hit = spans.find(({ attributes }) => attributes['cache.hit'] === 'true');
  if (hit) return `${name} came from the cache, where it was ${hit.attributes['cache.item_age'] ?? 0} s old`;
  if (spans.some(({ attributes }) => attributes['cache.collapsed'] === 'true'))
    return `${name} waited ${formatDuration(duration)} for another request's call to Dgraph`;
  const took = `took ${formatDuration(duration)}`;
  if (!call) return `${name} ${took}, without a call to Dgraph`;

  // The count of uids is the whole call's, so it is put down to a field only if there is just one.
  const subject = rootFields.length === 1 ? rootFields[0] : name;
  const { uids, size } = measuresOf(call);
  const work = uids ? `${duration >= NOTABLE_MS ? `${took} and ` : ''}touched ${uids}` : took;
  const attempt = Number(call.attributes['db.dgraph.attempt']);
  return `${subject} ${work}${size ? ` for ${size}` : ''}${attempt > 1 ? ` on attempt ${attempt}` : ''}`;
}
