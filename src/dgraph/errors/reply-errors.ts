import { toText } from '../../base/bytes.ts';
import type { ErrorEntry } from '../../base/errors.ts';
import { isRecord, parseExact } from '../../base/json.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import { locationsOf } from '../../graphql/refusals.ts';
import type { ErrorType } from '../../graphql/result.ts';
import { MalformedReply } from '../replies/envelope.ts';
import type { SplitReply } from '../replies/splitter.ts';
import type { DgraphRequest } from '../request.ts';
import { Evidence } from './evidence.ts';
import { DgraphFailure } from './failure.ts';
import { failureOfToken } from './refused-tokens.ts';
import { storedValueFailures } from './stored-values.ts';
import {
  failureOfAnyField,
  failureOfDqlError,
  failureOfGraphqlError,
  failureOfRouteDocument,
  isAboutMissingIndex,
  isAboutMissingNode,
  isAboutRepeatedPredicate,
  isAboutSeveralNodes,
  isInDgraphsWords,
  isPanic,
  repeatsRefusal,
  rootKeyOf,
  wasSkipped,
  withoutDql,
} from './texts.ts';

/** What a reply's `errors` amount to. */
export interface ReplyErrors {
  /** The errors that the caller may see: its own mistakes and the application's errors as they are, failures masked. */
  errors: ErrorEntry[];
  /** The first failure. */
  failure?: DgraphFailure;
  /** Whose the first error is, when there is no failure. */
  errorType?: ErrorType;
  /** The unmasked text of the first failure, or else of the first error. It repeats values and addresses. */
  message?: string;
  /** The response keys of the root fields that a failure hit. */
  failedFields?: Set<unknown>;
  /** Whether a mutation stopped at its first write, so that nothing in it was written. */
  wroteNothing?: boolean;
}

type Origin = DgraphFailure | ErrorType;

/** `unsaid` are the errors that Dgraph has kept to itself. */
export function readErrors(
  reply: SplitReply,
  request: DgraphRequest,
  call: Call,
  settings: DgraphSettings,
  unsaid: ErrorEntry[] = [],
): ReplyErrors {
  if (!reply.errors && unsaid.length === 0) return { errors: [] };
  const raw = [...unsaid, ...(reply.errors ? parseErrors(reply.errors) : [])];
  const origins = originsOf(raw, reply, request, call, settings);
  const masks = new Map<DgraphFailure, ErrorEntry>();
  const failedFields = new Set<unknown>();

  const errors = raw.map((entry, index): ErrorEntry => {
    const origin = origins[index];
    let shown = origin === 'DGRAPH_REFUSED' ? { ...entry, message: withoutDql(entry.message) } : entry;
    if (origin instanceof DgraphFailure) {
      shown = masks.get(origin) ?? origin.toError(request.type === 'mutation').toEntry(call.trace.id);
      masks.set(origin, shown);
      failedFields.add(rootKeyOf(entry, request.rootFields));
    }
    return { ...shown, locations: locationsIn(request, entry, origin), path: entry.path };
  });

  const [failure] = masks.keys();
  if (!failure) return { errors, errorType: origins[0] as ErrorType | undefined, message: raw[0]?.message };
  const message = raw[origins.indexOf(failure)]?.message;
  return { errors, failure, message, failedFields, wroteNothing: wroteNothing(failure, raw, request) };
}

/** Dgraph points into the printed text. A resolver may point into a text of its own, and not at the start of a line. */
function locationsIn(
  { sources }: DgraphRequest,
  { locations }: ErrorEntry,
  origin: Origin | undefined,
): ErrorEntry['locations'] {
  if (!sources || !Array.isArray(locations)) return undefined;
  return locations.flatMap((location) =>
    origin === 'APPLICATION_ERROR' && location?.column !== 1
      ? location
      : (locationsOf(sources[location?.line - 1]) ?? []),
  );
}

function wroteNothing(
  { write, kind }: DgraphFailure,
  raw: ErrorEntry[],
  { rootFields }: DgraphRequest,
): boolean {
  if (write !== 'none') return false;
  if (raw.length === 1 && !raw[0]?.path && kind !== 'conflict') return true;
  const writes = [...rootFields].filter(([, name]) => name !== '__typename');
  return writes.slice(1).every(([key]) => wasSkipped(key, raw));
}

function originsOf(
  raw: ErrorEntry[],
  reply: SplitReply,
  request: DgraphRequest,
  { caller }: Call,
  settings: DgraphSettings,
): Origin[] {
  const evidence = request.reading && new Evidence(reply, raw, request.reading);
  // Where callers bring their own ACL token, its errors are theirs.
  const isAccessTheirs = !settings.DGRAPH_USER && settings.FORWARD_HEADERS.includes('x-dgraph-accesstoken');
  // A reply can hold an error for each of thousands of nodes.
  const known = new Map<string, Origin>();
  const failureOfStoredValue = storedValueFailures(request);
  const refusals = raw.filter(({ path }) => path?.length === 1);

  const origins = raw.map((entry) => {
    const key = `${entry.path?.filter((part) => typeof part === 'string')} ${entry.message}`;
    let origin = known.get(key);
    if (origin) return origin;
    origin = evidence
      ? originOf(entry, request, evidence)
      : (failureOfDqlError(entry, request.type === 'commit') ?? 'DGRAPH_REFUSED');
    if (origin === 'DGRAPH_REFUSED')
      origin = failureOfToken(entry, caller) ?? failureOfStoredValue(entry) ?? origin;
    else if (origin instanceof DgraphFailure && repeatsRefusal(entry, refusals)) origin = 'DGRAPH_REFUSED';
    if (isAccessTheirs && (isOfKind(origin, 'staleLogin') || isOfKind(origin, 'denied')))
      origin = 'DGRAPH_REFUSED';
    known.set(key, origin);
    return origin;
  });
  // When the resolver of a required field answers with an error, Dgraph adds that the value is missing.
  return origins.includes('APPLICATION_ERROR')
    ? origins.map((origin) => (isOfKind(origin, 'incomplete') ? 'APPLICATION_ERROR' : origin))
    : origins;
}

function originOf(entry: ErrorEntry, request: DgraphRequest, evidence: Evidence): Origin {
  const key = rootKeyOf(entry, request.rootFields)?.toString();
  const failure = isProvoked(entry, request, evidence)
    ? undefined
    : failureOfGraphqlError(entry, request.rootFields.get(String(entry.path?.[0])));
  if (!evidence.mayHaveResolvers)
    return failure ?? (request.isRoute ? failureOfRouteDocument(entry) : undefined) ?? 'DGRAPH_REFUSED';

  const isRunByDgraph = key !== undefined && evidence.isRunByDgraph(key);
  if (failure && failureOfAnyField(entry))
    return isRunByDgraph ? failure : new DgraphFailure('failed', 'unknown', failure.diagnosis);
  if (key === undefined || isRunByDgraph === false) return 'APPLICATION_ERROR';
  const isDgraphs = isInDgraphsWords(entry);
  if (!failure) return isDgraphs ? 'DGRAPH_REFUSED' : 'APPLICATION_ERROR';
  // Only a custom DQL field fails without a path, and no resolver runs below one.
  const hasFailed = !entry.path || evidence.hasFailed(key);
  if (hasFailed || failure.kind === 'incomplete') return failure;

  const isAfterWrite = isDgraphs && request.type === 'mutation' && failure.write === 'committed';
  if (hasFailed === false && !isAfterWrite) return 'APPLICATION_ERROR';
  // It may be Dgraph's, so it is masked. It may be a resolver's, so nothing is concluded from it.
  return new DgraphFailure('failed', isAfterWrite ? 'committed' : 'unknown', failure.diagnosis);
}

/** Whether any caller could bring this error about on sound data, so that it is no failure to report. */
function isProvoked(entry: ErrorEntry, { isRoute }: DgraphRequest, evidence: Evidence): boolean {
  if (isAboutMissingNode(entry)) return evidence.mayBeHidden(entry.path);
  if (isAboutSeveralNodes(entry))
    return entry.path?.length === 1 && evidence.mayBeAmbiguous(String(entry.path[0]));
  if (isRoute) return false;
  if (isAboutRepeatedPredicate(entry)) return true;
  return isPanic(entry)
    ? evidence.mayPanic()
    : isAboutMissingIndex(entry) && evidence.isSimilaritySearch(entry.path);
}

function isOfKind(origin: Origin, kind: DgraphFailure['kind']): boolean {
  return origin instanceof DgraphFailure && origin.kind === kind;
}

export function parseErrors(bytes: Uint8Array): ErrorEntry[] {
  let errors: unknown;
  try {
    errors = parseExact(toText(bytes)) ?? [];
  } catch {
    throw new MalformedReply();
  }
  const isEntry = (entry: unknown) =>
    isRecord(entry) && typeof entry.message === 'string' && Array.isArray(entry.path ?? []);
  if (Array.isArray(errors) && errors.every(isEntry)) return errors;
  throw new MalformedReply();
}
