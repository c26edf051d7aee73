import { toText } from '../base/bytes.ts';
import type { ErrorEntry } from '../base/errors.ts';
import { isRecord, parseExact } from '../base/json.ts';
import type { DgraphSettings } from '../config/dgraph-settings.ts';
import type { Operation } from '../graphql/operation.ts';
import type { Call } from './call.ts';
import { MalformedReply } from './envelope.ts';
import {
  failureOfDqlError,
  failureOfGraphqlError,
  rootKeyOf,
  wasSkipped,
  withoutDql,
} from './error-texts.ts';
import type { DgraphFailure } from './failure.ts';

/** What a reply's `errors` amount to. */
export interface ReplyErrors {
  /** The errors that the caller may see: its own mistakes as they are, failures masked. */
  errors: ErrorEntry[];
  /** The first failure. */
  failure?: DgraphFailure;
  /** The response keys of the root fields that a failure hit. */
  failedFields?: Set<unknown>;
  /** Whether a mutation stopped at its first root field, so that nothing in it was written. */
  wroteNothing?: boolean;
}

export function readErrors(
  errorBytes: Uint8Array | undefined,
  operation: Operation,
  call: Call,
  settings: DgraphSettings,
): ReplyErrors {
  if (!errorBytes) return { errors: [] };
  const raw = parseErrors(errorBytes);
  const replyErrors: ReplyErrors = { errors: [], failedFields: new Set() };
  // A reply can hold an error for each of thousands of nodes.
  const masks = new Map<string, ErrorEntry | undefined>();

  for (const entry of raw) {
    const key = `${entry.path?.[0]} ${entry.message}`;
    if (!masks.has(key)) {
      const failure = failureOf(entry, operation, settings);
      replyErrors.failure ??= failure;
      if (failure) replyErrors.failedFields?.add(rootKeyOf(entry, operation.rootFields));
      masks.set(key, failure?.toError(operation.type === 'mutation').toEntry(call.trace.id));
    }
    const mask = masks.get(key);
    // Positions in a rewritten document would point at the wrong text.
    const locations = operation.isRewritten ? undefined : entry.locations;
    replyErrors.errors.push({
      ...(mask ?? { ...entry, message: withoutDql(entry.message) }),
      locations,
      path: entry.path,
    });
  }

  const laterFields = [...operation.rootFields.keys()].slice(1);
  const neverStarted = raw.length === 1 && !raw[0]?.path && replyErrors.failure?.kind !== 'conflict';
  replyErrors.wroteNothing =
    replyErrors.failure?.write === 'none' &&
    (neverStarted || laterFields.every((key) => wasSkipped(key, raw)));
  return replyErrors;
}

function failureOf(
  entry: ErrorEntry,
  operation: Operation,
  settings: DgraphSettings,
): DgraphFailure | undefined {
  const failure =
    operation.language === 'dql'
      ? failureOfDqlError(entry)
      : failureOfGraphqlError(entry, operation.rootFields.get(String(entry.path?.[0])));
  // Where callers bring their own ACL token, its errors are theirs.
  const isAboutAccess = failure?.kind === 'staleLogin' || failure?.kind === 'denied';
  const { DGRAPH_USER, FORWARD_HEADERS } = settings;
  return isAboutAccess && !DGRAPH_USER && FORWARD_HEADERS.includes('x-dgraph-accesstoken')
    ? undefined
    : failure;
}

function parseErrors(bytes: Uint8Array): ErrorEntry[] {
  let errors: unknown;
  try {
    errors = parseExact(toText(bytes)) ?? [];
  } catch {
    throw new MalformedReply();
  }
  if (
    Array.isArray(errors) &&
    errors.every((entry) => isRecord(entry) && typeof entry.message === 'string')
  ) {
    return errors;
  }
  throw new MalformedReply();
}
