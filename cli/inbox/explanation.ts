import { remedyForError } from '../remedies/errors.ts';
import { DELAY_REMEDIES, DROPPED_TOKEN } from '../remedies/findings.ts';
import { adviceFor } from '../remedies/remedy.ts';
import { delayOf } from './delays.ts';
import { measuresOf, NOTABLE_MS } from './evidence.ts';
import { causeOf } from './findings.ts';
import { formatDuration } from './format.ts';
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
  return operation.code || operation.mark === 'failed' ? explainError(operation) : explainAnswer(operation);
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
  const { code = '', message, event } = operation;
  // The issue's title is the cause of a failure. That of an exception is withheld there, but not on the span.
  const title = code === 'INTERNAL_ERROR' ? undefined : event?.message;
  const text = title ?? message ?? '';
  const headline = reword(operation, text);
  if (headline) return { headline, remedy: remedyForError(code, text) };
  const fromDgraph = title && message !== title ? message?.replace(DGRAPHS_STAGES, '') : undefined;
  return { ...explainText(code, text), fromDgraph };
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
  if (code !== 'DGRAPH_REFUSED') return undefined;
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

function describeWork({ name, duration, spans, call, rootFields }: Operation): string {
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
