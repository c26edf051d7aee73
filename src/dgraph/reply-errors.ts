import { toText } from '../base/bytes.ts';
import type { ErrorEntry } from '../base/errors.ts';
import { isRecord, parseExact } from '../base/json.ts';
import type { Operation } from '../graphql/operation.ts';
import type { Call } from '../transports/http/exchange.ts';
import { MalformedReply } from './envelope.ts';
import { faultOfDqlError, faultOfGraphqlError, rootKeyOf, wasSkipped, withoutDql } from './error-texts.ts';
import type { Fault } from './failure.ts';

/** What a reply's `errors` amount to. */
export interface Verdict {
  /** The errors that the caller may see: its own mistakes as they are, faults masked. */
  errors: ErrorEntry[];
  /** The first fault. */
  fault?: Fault;
  /** The response keys of the root fields that a fault hit. */
  failedFields?: Set<unknown>;
  /** Whether a mutation stopped at its first root field, so that nothing in it was written. */
  wroteNothing?: boolean;
}

export function judge(errorBytes: Uint8Array | undefined, operation: Operation, call: Call): Verdict {
  if (!errorBytes) return { errors: [] };
  const raw = parseErrors(errorBytes);
  const verdict: Verdict = { errors: [], failedFields: new Set() };
  // A reply can hold an error for each of thousands of nodes.
  const masks = new Map<string, ErrorEntry | undefined>();

  for (const entry of raw) {
    const key = `${entry.path?.[0]} ${entry.message}`;
    if (!masks.has(key)) {
      const fault = faultOf(entry, operation, call);
      verdict.fault ??= fault;
      if (fault) verdict.failedFields?.add(rootKeyOf(entry, operation.rootFields));
      masks.set(key, fault?.toError(operation.type === 'mutation').toEntry(call.trace.id));
    }
    const mask = masks.get(key);
    // Positions in a rewritten document would point at the wrong text.
    const locations = operation.isRewritten ? undefined : entry.locations;
    verdict.errors.push({
      ...(mask ?? { ...entry, message: withoutDql(entry.message) }),
      locations,
      path: entry.path,
    });
  }

  const laterFields = [...operation.rootFields.keys()].slice(1);
  const neverStarted = raw.length === 1 && !raw[0]?.path && verdict.fault?.kind !== 'conflict';
  verdict.wroteNothing =
    verdict.fault?.write === 'none' && (neverStarted || laterFields.every((key) => wasSkipped(key, raw)));
  return verdict;
}

function faultOf(entry: ErrorEntry, operation: Operation, { runtime }: Call): Fault | undefined {
  const fault =
    operation.language === 'dql'
      ? faultOfDqlError(entry)
      : faultOfGraphqlError(entry, operation.rootFields.get(String(entry.path?.[0])));
  // Where callers bring their own ACL token, its troubles are theirs.
  const isAboutAccess = fault?.kind === 'staleLogin' || fault?.kind === 'denied';
  const { DGRAPH_USER, FORWARD_HEADERS } = runtime.config;
  return isAboutAccess && !DGRAPH_USER && FORWARD_HEADERS.includes('x-dgraph-accesstoken')
    ? undefined
    : fault;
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
