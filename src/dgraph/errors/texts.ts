import type { ErrorEntry } from '../../base/errors.ts';
import { DgraphFailure, type FailureKind, type WriteOutcome } from './failure.ts';

// Dgraph's errors have no codes, and they repeat the caller's values. Patterns are therefore anchored: a value
// that spells "Transaction has been aborted" must not get a mutation sent twice or an Alpha passed over.

/** How far an operation had come when it failed. What follows the match is the cause. */
const STAGES: [RegExp, WriteOutcome][] = [
  [
    /^(resolving \w+ failed because )?Dgraph query failed because (Dgraph execution failed because )?/,
    'none',
  ],
  [/^Dgraph execution failed because /, 'unknown'],
  [/^mutation \w+ failed because Dgraph execution failed because /, 'none'],
  [/^mutation \w+ failed because (?=Found multiple nodes with ID)/, 'none'],
  [/^mutation failed because authorization request failed because /, 'none'],
  [/^mutation failed because (?=authorization (request|checking) failed)/, 'none'],
  // The Alpha checks its own state before it asks Zero to commit. Zero's answers come as "rpc error".
  [/^mutation failed, couldn't commit transaction because (?=the server is in draining mode)/, 'none'],
  [/^mutation failed, couldn't commit transaction because /, 'unknown'],
  // A delete reads its result first, while there still is one.
  [/^couldn't execute query for mutation delete\w+ because /, 'none'],
  [/^couldn't execute query for mutation \w+ because /, 'committed'],
  [/^failed to lazy-load GraphQL schema: /, 'none'],
];

const WRAPPING =
  /^(: |Dgraph execution failed because |rpc error: code = \w+ desc = |dispatchTaskOverNetwork: |while retrieving connection\.: |cannot retrieve UIDs from list with key [\da-f]+: |while reading posting list with key [[\d \]]+: |while proposing: )+/;

const FAILURES: [RegExp, FailureKind][] = [
  [/^(429 Too Many Requests|Server overloaded with pending proposals)/, 'overloaded'],
  [
    /^(Please retry again, server is not ready to accept requests|the server is in draining mode)/,
    'notReady',
  ],
  [/^(Raft isn't initialized yet|Unavailable: Server not ready|Uninitialized)/, 'notReady'],
  [/^(No connection exists|Unhealthy connection|Tablet isn't being served by this instance)/, 'degraded'],
  [/^(connection error|error reading from server|transport is closing|closing transport)/, 'degraded'],
  [/^(Assigning IDs is only allowed on leader|Only leader can decide to commit or abort)/, 'degraded'],
  [/^(Transaction has been aborted\. Please retry|Transaction conflict)$/, 'conflict'],
  [/^context (deadline exceeded|canceled)/, 'silent'],
  [/^(unable to parse jwt token|no accessJwt available|Token is expired)/, 'staleLogin'],
  // It names predicates of the schema, which tell the operator what to grant.
  [/^unauthorized to mutate following predicates: [\w.~ ]{0,200}[\w]/, 'denied'],
  [/^(unauthorized to (mutate|query|alter)|unauthorized ip address|no mutations allowed)/, 'denied'],
];

// Dgraph writes the DQL for a generated field itself, so it can only be broken by an argument.
const BAD_ARGUMENT = /^(while lexing |line \d+ column \d+: )/;

/** Failures that last until the operator acts. `$1` is a name from the schema, which tells her what to mend. */
const LASTING: [RegExp, string][] = [
  [
    /^(?:Predicate|Attribute) ([\w.~]{1,100}) is not indexed/,
    "Dgraph can't search by $1, because it has no index.",
  ],
  [
    /^(?:Predicate|Attribute) ([\w.~]{1,100}) does not have (\w+) index/,
    "Dgraph can't search by $1 in this way, because it has no $2 index.",
  ],
  [/^(?:Predicate|Attribute) ([\w.~]{1,100}) is not sortable/, "Dgraph can't sort by $1."],
  [/^(?:Predicate|Attribute) ([\w.~]{1,100}) not defined in schema/, "Dgraph's schema has no predicate $1."],
  [
    /^(?:Predicate|Attribute) ([\w.~]{1,100}) doesn't have reverse edge/,
    "Dgraph can't follow $1 backwards, because it has no @reverse.",
  ],
  [/^Found multiple nodes with ID/, 'Several stored nodes have the same value of an @id.'],
  [/^authorization (request|checking) failed/, 'Dgraph could not run an @auth rule.'],
  [BAD_ARGUMENT, 'The DQL does not parse.'],
];
const UNRECOGNISED = "Dgraph gave an error that the gateway doesn't know.";

/** Values that pass Dgraph's validation and fail only when they are used. */
const BAD_VALUE = new RegExp(
  `^(Got error: |while converting to subgraph: while filling args: )?(${[
    'parsing time ',
    'Time\\.MarshalBinary: unexpected zone offset',
    'strconv\\.Parse',
    'error parsing regexp',
    "Function 'regexp' requires",
    'Invalid regexp modifier',
    'regular expression is too wide-ranging',
    '(line \\d+ column \\d+: )?Found (invalid|empty) regex',
    'We do not yet support negative or infinite count with sorting',
    '(crypto/)?bcrypt: password length exceeds',
    'can not compute [\\w ]+ on vectors of different lengths',
    'got unsupported type for list',
    'Invalid max distance specified',
    'Invalid UID with value 0',
    'variables \\[.*\\] not defined',
    'Invalid filter statement',
    '\\w+ expects (atleast|only) \\d+ argument',
    'Distance cannot be negative',
    "(Invalid coordinates|Can't convert ring|Last coord(inate)? not same as first|Got empty polygon)",
    'Password too short',
    'Uid: \\[\\d+\\] cannot be greater than lease',
    'value in the mutation is too large',
    'Expected an? \\w+ but got ',
    'Variable \\$\\w+ should be initialised',
    "ID can't be empty",
    'Got invalid value: ',
    "Value for '(ef|distance_threshold)' must be",
    'cannot convert .* to vfloat',
    'Cannot convert float32vector to type',
    'simdjson-go: parsing',
    'Bad parsing while executing stage',
    "while processing '.*', brackets are not closed",
  ].join('|')})`,
);
// Dgraph trips over some valid arguments, such as a second sort order beside missing values.
const UNSUPPORTED_ARGUMENT =
  /^(Some variables are (defined but not used|used but not defined|declared multiple times)|Variables are not used properly|Arguments of different type|Input for predicate "[^"]+" of type scalar is uid)/;
const GENERATED_FIELD = /^((get|query|aggregate|check|add|update|delete)\w|_entities$)/;

// The Alpha checks its own state and the login before it asks Zero to commit. Zero's answers come as "rpc error".
const REFUSED_COMMIT =
  /^(the server is in draining mode|Please retry again, server is not ready|unable to parse jwt token|no accessJwt available|Token is expired|hash mismatch)/;
const OUTDATED_SNAPSHOT = /^(Transaction is too old$|readTs: \d+ less than minTs: )/;

const NO_SCHEMA = /^Not resolving \w+\. There's no GraphQL schema in Dgraph/;
const PANIC = /^Internal Server Error - a panic was trapped/;
const SEVERAL_NODES = /^(mutation \w+ failed because Found multiple nodes with ID|A list was returned, but)/;
const UNWRITABLE = /^Internal error - failed to marshal a valid JSON response/;
const FAILED_RESOLVER =
  /^(Evaluation of custom field failed|resolving \w+ failed because (?!Dgraph query failed))/;
// The second comes when directives skip all of a node's fields.
const MISSING_NODE = /^(Non-nullable field '|An object type was returned, but)/;
const DOCUMENT_MISTAKE = /^(Cannot query field|Unknown (type|argument|directive)) "\w+"( on \w+ "\w+")?/;
const BAD_STORED_VALUE =
  /^(?:Non-nullable field '(\w+)'|Error coercing value|A list was returned, but|An item was returned, but|An object type was returned, but|Dgraph returned a list, but)/;
const REFUSAL =
  /^(couldn't rewrite (query|mutation) \w+ because|mutation \w+ failed because|Mutation \w+ was not executed because|Not resolving subscription|\w+ was not executed because no suitable resolver|(Supplied operation|Operation) name|no query string supplied|invalid Bearer-formatted header|Field `\w+` is not present|Variable "\$|Cannot query field|Unknown (type|argument|directive|fragment))/;
const INTERNALS = /rpc error: |dial tcp|\b\d{1,3}(\.\d{1,3}){3}:\d+/;

/** What an error would mean if Dgraph wrote it. Undefined for a caller's mistake. */
export function failureOfGraphqlError(entry: ErrorEntry, rootField = ''): DgraphFailure | undefined {
  const { message, locations, path } = entry;
  for (const [stage, write] of STAGES) {
    const prefix = stage.exec(message)?.[0];
    if (prefix === undefined) continue;
    const cause = message.slice(prefix.length);
    const bare = cause.replace(WRAPPING, '');
    const isBadArgument =
      GENERATED_FIELD.test(rootField) && (BAD_ARGUMENT.test(bare) || UNSUPPORTED_ARGUMENT.test(bare));
    return isBadArgument ? undefined : failureOfCause(cause, write);
  }

  if (isAboutMissingSchema(entry)) return new DgraphFailure('noSchema', 'none');
  const stored = BAD_STORED_VALUE.exec(message);
  if (stored) {
    const lack = stored[1] && `A stored node has no value for the required field "${stored[1]}".`;
    return new DgraphFailure('incomplete', 'committed', lack);
  }
  const failure = failureOfAnyField(entry);
  if (failure) return failure;
  // Below the root, a field is read after the write.
  const write = path && path.length > 1 ? 'committed' : 'unknown';
  if (message.startsWith("couldn't rewrite query for mutation "))
    return new DgraphFailure('failed', write, UNRECOGNISED);
  if (REFUSAL.test(message) || path?.[0] === 'variable' || (locations && !path)) return undefined;
  if (!path) return knownFailure(message, 'none') ?? new DgraphFailure('failed', write, UNRECOGNISED);
  return INTERNALS.test(message) ? new DgraphFailure('failed', write, UNRECOGNISED) : undefined;
}

/** The failures that Dgraph reports in the same way for a resolver's field. Nothing is sent again after them. */
export function failureOfAnyField({ message, path }: ErrorEntry): DgraphFailure | undefined {
  if (PANIC.test(message))
    return new DgraphFailure('failed', 'unknown', 'Dgraph panicked while it ran this operation.');
  if (UNWRITABLE.test(message))
    return new DgraphFailure('failed', 'unknown', 'Dgraph could not write its reply as JSON.');
  if (!FAILED_RESOLVER.test(message)) return undefined;
  // Only a resolver below the root gets a path, and it runs after the write.
  return new DgraphFailure(
    'failed',
    path ? 'committed' : 'unknown',
    'Dgraph got no usable answer from a @custom or @lambda resolver.',
  );
}

/** For a named route, whose caller can't be blamed for what validation finds in the document. */
export function failureOfRouteDocument({ message, locations, path }: ErrorEntry): DgraphFailure | undefined {
  // The fields of @cascade are the one value of a variable that is validated with the document.
  if (path || !locations || message.startsWith('input: variables')) return undefined;
  const detail = DOCUMENT_MISTAKE.exec(message)?.[0];
  return new DgraphFailure(
    'failed',
    'none',
    `The route's document does not fit the schema${detail ? `: ${detail}` : ''}.`,
  );
}

/** The value that a read could not convert to its field's type, unless Dgraph says that it was an argument. */
export function unconvertedValueIn({ message }: ErrorEntry): string | undefined {
  const stage = STAGES.find(([pattern]) => pattern.test(message))?.[0];
  if (/^mutation /.test(message)) return undefined;
  const bare = message.replace(stage ?? '', '').replace(WRAPPING, '');
  return /^(?:strconv\.Parse\w+: parsing|parsing time) "((?:[^"\\]|\\.)*)"/.exec(bare)?.[1];
}

/** Dgraph reports a mistake in the representations of `_entities` twice, once without saying what it is about. */
export function repeatsRefusal({ message, path }: ErrorEntry, errors: readonly ErrorEntry[]): boolean {
  const isSame = (other: ErrorEntry) =>
    other.message === `couldn't rewrite query ${other.path?.[0]} because ${message}`;
  return !path && errors.some(isSame);
}

/** Whether Dgraph turned a generated write down, or skipped it, before it changed anything. */
export function isRefusalOfWrite({ message }: ErrorEntry): boolean {
  return /^(couldn't rewrite mutation \w+|mutation \w+ failed|Mutation \w+ was not executed) because/.test(
    message,
  );
}

/** In the reply to one of the gateway's own queries, on `/query` or on `/admin`. */
export function isAboutStaleLogin({ message }: ErrorEntry): boolean {
  const cause = String(message).replace(/^couldn't rewrite query \w+ because /, '');
  return knownFailure(cause, 'none')?.kind === 'staleLogin';
}

/** Otherwise Dgraph keeps this error to itself. */
export function isDenialInDebugMode({ message }: ErrorEntry): boolean {
  return /^(mutation failed|couldn't rewrite mutation \w+) because (.* )?authorization failed$/.test(message);
}

export function isInDgraphsWords({ message }: ErrorEntry): boolean {
  return (
    REFUSAL.test(message) || BAD_STORED_VALUE.test(message) || STAGES.some(([stage]) => stage.test(message))
  );
}

export function isAboutMissingSchema({ message }: ErrorEntry): boolean {
  return NO_SCHEMA.test(message);
}

export function isPanic({ message }: ErrorEntry): boolean {
  return PANIC.test(message);
}

export function isAboutSeveralNodes({ message }: ErrorEntry): boolean {
  return SEVERAL_NODES.test(message);
}

export function isAboutValue({ message }: ErrorEntry): boolean {
  return BAD_STORED_VALUE.test(message);
}

export function isAboutMissingIndex({ message }: ErrorEntry): boolean {
  return message.endsWith(' is not indexed');
}

/** Dgraph can't aggregate two fields that are stored in one predicate. */
export function isAboutRepeatedPredicate({ message }: ErrorEntry): boolean {
  return /: while converting to subgraph: \S+ not allowed multiple times in same sub-query\.$/.test(message);
}

export function isAboutMissingNode({ message }: ErrorEntry): boolean {
  return MISSING_NODE.test(message);
}

/** The text of a DQL route is the operator's, so only a bad value is the caller's mistake. */
export function failureOfDqlError({ message }: ErrorEntry, isCommit = false): DgraphFailure | undefined {
  if (isCommit) return failureOfCause(message, REFUSED_COMMIT.test(message) ? 'none' : 'unknown');
  const isOutdated = OUTDATED_SNAPSHOT.test(message.replace(WRAPPING, ''));
  return isOutdated ? new DgraphFailure('conflict', 'none') : failureOfCause(message, 'none');
}

/** When the DQL that Dgraph wrote doesn't lex, its message quotes all of it, with the schema's @auth rules. */
export function withoutDql(message: string): string {
  const start = message.indexOf('while lexing ');
  if (start < 0) return message;
  const reason = /^[\s\S]* at line \d+ column \d+: (.{0,100})/.exec(message)?.[1];
  return `${message.slice(0, start)}an argument holds a character or shape that Dgraph can't use${reason ? `: ${reason}` : ''}`;
}

/** The response key of the root field that an error is about. That of a custom DQL field has no path. */
export function rootKeyOf(
  { path, message }: ErrorEntry,
  rootFields: ReadonlyMap<string, string>,
): string | number | undefined {
  if (path) return path[0];
  const name = /^resolving (\w+) failed/.exec(message)?.[1];
  return [...rootFields].find(([, fieldName]) => fieldName === name)?.[0];
}

export const skippedMessage = (responseKey: string) =>
  `Mutation ${responseKey} was not executed because of a previous error.`;

/** Whether Dgraph reports that it skipped this root field of a mutation, as it does after any failure. */
export function wasSkipped(responseKey: string, errors: readonly ErrorEntry[]): boolean {
  const expected = skippedMessage(responseKey);
  return errors.some(({ message }) => message === expected);
}

function failureOfCause(cause: string, write: WriteOutcome): DgraphFailure | undefined {
  const bare = cause.replace(WRAPPING, '');
  if (write !== 'unknown' && BAD_VALUE.test(bare)) return undefined;
  const known = knownFailure(cause, write);
  if (known) return known;
  if (/^(: )*rpc error: code = Unavailable/.test(cause))
    return new DgraphFailure('degraded', write, 'gRPC Unavailable');
  const [pattern, wording = ''] = LASTING.find(([each]) => each.test(bare)) ?? [];
  return new DgraphFailure(
    'failed',
    write,
    pattern?.exec(bare)?.[0].replace(pattern, wording) ?? UNRECOGNISED,
  );
}

function knownFailure(cause: string, write: WriteOutcome): DgraphFailure | undefined {
  const bare = cause.replace(WRAPPING, '');
  for (const [pattern, kind] of FAILURES) {
    const phrase = pattern.exec(bare)?.[0];
    // An abort is the one answer to a commit that says it did not happen.
    if (phrase)
      return new DgraphFailure(kind, kind === 'conflict' && write === 'unknown' ? 'none' : write, phrase);
  }
  return undefined;
}
