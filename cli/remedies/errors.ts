import type { ErrorCode } from '../../src/internal.ts';
import { adviceFor, type Place, type Remedy } from './remedy.ts';

/** A span's `error.type`: one of the gateway's codes, or its name for an error that it passed on. */
type ErrorType = ErrorCode | 'DGRAPH_REFUSED' | 'APPLICATION_ERROR';

const only = (cause: string, advice: string): Remedy[] => [{ cause, advice }];

const NEEDS_SCHEMA: Remedy = {
  cause: "The gateway lacks Dgraph's current schema",
  when: /^The schema (could not be read|lacks)/,
  advice:
    'Let it [read the schema](schema.md#when-it-cant-be-read), or bring the `schema` option up to date.',
};

const RULE_IN_HANDLER: Remedy = {
  cause: "A rule refuses a handler's `graphql`",
  when: /\(rule /,
  place: 'handler',
  advice:
    "A handler's `graphql` runs as its caller, and a job or a webhook has none. If your code may pass the rule, give that call `{ skipRules: true }`.",
};

/** The gateway's own diagnoses of a handler's code. */
const MISUSES: Remedy[] = [
  {
    cause: '`tx.mutate` would leave a node without a required field',
    when: /^tx\.mutate was refused: .*ALLOW_INCOMPLETE_WRITES/,
    advice:
      'Give the node that field, or make the field optional in the schema. A read of it would fail otherwise.',
  },
  {
    cause: '`tx.mutate` was refused for another mistake',
    when: /^tx\.mutate was refused/,
    advice:
      'Correct what the handler gives to `tx.mutate`, which [keeps the data true to the schema](own-code.md#transaction). Nothing of this transaction was applied.',
  },
  {
    cause: 'A variable of `tx.query`, or the name for `tx.lock`, is wrong',
    when: /^(In tx\.query|tx\.lock needs)/,
    advice: 'Correct that argument. If it comes from the caller, require it in the zod schema for `input`.',
  },
  {
    cause: '`tx` was used after its transaction had ended',
    when: /^A transaction was used after/,
    advice: "Await every call on `tx`, and keep `tx` inside the transaction's function.",
  },
  {
    cause: "A transaction's function called `graphql` or `transaction`",
    when: /^A transaction's function called/,
    advice: 'Move that call before or after the transaction, or do its work with `tx`.',
  },
  {
    cause: 'The handler of a GET route tried to write',
    when: /^The handler of a GET route/,
    advice: "Change the route's `method`, since browsers and crawlers send a GET unasked.",
  },
  {
    cause: 'The resolver of a `Query` field tried to write',
    when: /^The resolver of a Query field/,
    advice: 'Declare the field under `Mutation`, since clients repeat and cache a query as they please.',
  },
  {
    cause: "A resolver's value doesn't fit its field",
    when: /^A resolver returned/,
    advice:
      "Return [what the field's type needs](resolvers.md#what-a-resolver-returns). Whatever the handler has written stays.",
  },
  {
    cause: "A resolver doesn't fit the schema",
    when: /^The resolver \S+ does not fit/,
    advice: 'Change the schema or the resolver. `dgraph-edge check` finds this before a release.',
  },
  {
    cause: 'Resolvers call one another too deeply',
    when: /^Resolvers called one another/,
    advice: 'Look for a resolver whose `graphql` calls itself. Resolvers can share a plain function instead.',
  },
  {
    cause: "A handler's `graphql` can't run the document",
    when: /^(graphql takes a document|The document that was given to graphql|A handler cannot run)/,
    advice: 'Give `graphql` a document with one query or one mutation.',
  },
  {
    cause: 'The `graphql` of a job or a webhook meets an `@auth` rule that needs a token',
    when: /^The handler has no token/,
    advice: 'Read and write that type with `tx.query` and `tx.mutate`, to which no `@auth` rule applies.',
  },
];

/** For the developer. An error's own message is for the caller. */
export const ERROR_REMEDIES: Record<ErrorType, Remedy[]> = {
  BAD_REQUEST: only('The body or a parameter is malformed', 'Correct that in the client.'),
  BAD_INPUT: [
    {
      cause: 'A value fails an `input` rule',
      when: /\(rule /,
      advice:
        "Send a value that passes the rule's zod schema. The reply's `extensions.fields` has zod's reason.",
    },
    {
      cause: 'Dgraph refused a value that a handler sent',
      place: 'handler',
      advice:
        'Check that value in the zod schema for `input`, or in the handler. To answer in your own words, catch the error and throw an `AppError`.',
    },
    {
      cause: 'The input of a named route or a resolver is wrong',
      advice: 'Correct the fields that the message names, or change the zod schema in its `input`.',
    },
  ],
  BATCH_TOO_LARGE: only('A batch has too many entries', 'Send smaller batches, or raise `MAX_BATCH`.'),
  UNAUTHENTICATED: [
    RULE_IN_HANDLER,
    {
      cause: 'The caller is anonymous, and has to sign in',
      advice:
        'Send a token or an API key. If the request had one, [let the gateway verify it](authentication.md#verifying-callers).',
    },
  ],
  INVALID_CREDENTIALS: [
    { cause: 'The token has expired', when: /has expired/, advice: 'Let the client fetch a new token.' },
    { cause: 'The API key is unknown', when: /API key/, advice: 'Send one of the keys in `API_KEYS`.' },
    {
      cause: 'Your `authenticate` hook returned `false`',
      when: /^The credentials were refused/,
      advice: 'Let the user sign in again, or look at why your `authenticate` hook returned `false`.',
    },
    {
      cause: 'What was sent is no token',
      when: /not a well-formed JWT/,
      advice: 'Look at what the client puts into the header.',
    },
    {
      cause: "The token doesn't fit the settings",
      advice:
        'Compare the token with [the `JWT_` settings](authentication.md#keys). Under `dev --local-tokens`, make one with `dgraph-edge token`.',
    },
  ],
  FORBIDDEN: [
    RULE_IN_HANDLER,
    {
      cause: "The rule is `'nobody'`",
      when: /^Nobody may/,
      advice:
        'Leave that out of the operation. To allow it, change the rule, or [make an exception](rules.md#make-an-exception).',
    },
    {
      cause: 'A rule refuses this caller',
      when: /\(rule /,
      advice:
        "Give the caller's token the claims that the rule asks for, or leave that field or write out of the operation.",
    },
    NEEDS_SCHEMA,
    {
      cause: "`@auth` denied a route's add",
      when: /^An @auth rule/,
      advice: "Compare the caller's claims with the `@auth` rules of the types that the route writes.",
    },
    {
      cause: 'A resolver refuses this caller',
      when: /^This caller may not call/,
      advice: "Compare the caller's claims with the resolver's `access`.",
    },
    {
      cause: 'A named route refuses this caller',
      advice: "Compare the caller's claims with the route's `access` and `claims`.",
    },
  ],
  ORIGIN_NOT_ALLOWED: only(
    "The page's origin is not listed",
    'Add it to `CORS_ORIGINS`. For local work, give it to `dev` with `--origin`.',
  ),
  DSN_NOT_ALLOWED: only('The site has another DSN than the gateway', "Add the site's DSN to `TUNNEL_DSNS`."),
  NOT_FOUND: [
    {
      cause: 'A resolver refers to a node that is missing or hidden, in a required field',
      when: /^The node for/,
      advice:
        "Let the resolver return only nodes that its caller may read, or take the `!` off the field's type.",
    },
    {
      cause: 'No route has this path',
      advice: 'Check the path. GraphQL is served at `/graphql`, after the base path if there is one.',
    },
  ],
  METHOD_NOT_ALLOWED: only('The method is wrong', "Use a method that the reply's `Allow` header lists."),
  NOT_ACCEPTABLE: only(
    'The client accepts neither JSON nor events',
    'Send `Accept: application/json`, or leave that header out.',
  ),
  BODY_TOO_LARGE: only(
    'The body is too large for the gateway, or for a proxy in front of Dgraph',
    'Send less at once, or raise that limit.',
  ),
  UNSUPPORTED_MEDIA_TYPE: only(
    "The body's type, charset or compression is not supported",
    'Send plain UTF-8, with `Content-Type: application/json`.',
  ),
  RATE_LIMITED: only(
    'The caller is over the rate limit',
    'Wait for `Retry-After`, raise the limit of `RATE_LIMITER`, or list the caller in `RATE_LIMIT_EXEMPT`.',
  ),
  TOO_MANY_SUBSCRIPTIONS: only(
    'A socket runs too many operations',
    'End the subscriptions that are no longer shown, or raise `MAX_SUBSCRIPTIONS`.',
  ),
  CONNECTION_BUSY: only(
    'Other operations of its batch or socket left it no time or room',
    'Send it again. Put fewer slow or large operations into one batch or socket.',
  ),
  RECONNECT_REQUIRED: only(
    'The connection reached one of its limits',
    'Let the client connect again, as `graphql-ws` and `graphql-sse` do by themselves.',
  ),
  CALLER_GONE: only(
    'The caller hung up',
    "If your app didn't cancel the request or leave the page, give its client a longer timeout.",
  ),
  GRAPHQL_PARSE_FAILED: only(
    'The document has a syntax error',
    'Correct the document at the line and column that the error gives.',
  ),
  GRAPHQL_VALIDATION_FAILED: [
    {
      cause: 'A subscription was sent as a plain POST',
      when: /^A subscription needs/,
      advice: 'Give the client [a link for subscriptions](subscriptions.md).',
    },
    {
      cause: 'A filter names a field that has no index',
      when: /@search/,
      advice: "Give the field `@search` in Dgraph's schema, or filter by another.",
    },
    {
      cause: "The request doesn't fit the schema, or has [a harmful value](guards.md#values)",
      advice: 'Correct that in the document or its variables.',
    },
  ],
  TOO_MANY_TOKENS: only(
    'The document is too long',
    'Pass large inputs as variables, which count as no tokens, or raise `MAX_TOKENS`.',
  ),
  TOO_DEEP: [
    {
      cause: 'The operation is too deep',
      when: /MAX_DEPTH/,
      advice: 'Select fewer levels, or raise `MAX_DEPTH`.',
    },
    { cause: 'It is over [a fixed limit](security.md#limits)', advice: 'Nest it less deeply.' },
  ],
  TOO_MANY_ALIASES: [
    {
      cause: 'The request has too many aliases',
      when: /MAX_ALIASES/,
      advice: 'Name several nodes in one filter or input instead of one alias each, or raise `MAX_ALIASES`.',
    },
    { cause: 'An introspection query has too many aliases', advice: 'Split it into several requests.' },
  ],
  TOO_COSTLY: [
    {
      cause: 'It could return [too many nodes](schema.md#cost)',
      when: /MAX_COST/,
      advice: 'Limit the list that the message names. If you do need that many nodes, raise `MAX_COST`.',
    },
    { cause: 'It is over [a fixed limit](security.md#limits)', advice: 'Split it into smaller requests.' },
  ],
  RESULT_TOO_LARGE: [
    {
      cause: 'The results of a request with resolvers are too large',
      when: /with resolvers/,
      advice:
        "Select less, or send Dgraph's own fields in a request without a resolver, where they are streamed.",
    },
    {
      cause: "Dgraph's reply is too large for a handler",
      place: 'handler',
      advice: 'Let the handler select less, or read in pages with `first`.',
    },
    {
      cause: 'The result is too large for the socket or stream. A mutation has still been applied',
      advice: 'Select less, bound the lists with `first`, or raise `SUBSCRIPTION_BUFFER_BYTES`.',
    },
  ],
  INTROSPECTION_DISABLED: only(
    'Introspection is switched off',
    "Set `ALLOW_INTROSPECTION` to true, or point the tool at Dgraph's own address.",
  ),
  MUTATIONS_DISABLED: only(
    'Mutations are switched off',
    'Set `ALLOW_MUTATIONS` to true, or send writes to a gateway that allows them.',
  ),
  UNFILTERED_MUTATION: [
    {
      cause: "A missing or null variable empties an update's or a delete's filter",
      when: /variable/,
      advice: 'Let the client send that variable, or skip the request when it has no value.',
    },
    {
      cause: 'The filter has no condition',
      advice:
        'Say in the filter which nodes are meant. To hit every node on purpose, set `ALLOW_UNFILTERED_MUTATIONS` to `literal`, which admits a written `{}`.',
    },
  ],
  UNGUARDED_MUTATION: [
    NEEDS_SCHEMA,
    {
      cause: 'An unverified caller writes a type that has no rule',
      advice:
        'Send a token that the gateway verifies, or [open the write](security.md#unguarded-writes) with a rule for that type.',
    },
  ],
  UNTRUSTED_DOCUMENT: only(
    'The document is not in the manifest',
    'Generate the manifest again, and deploy the Worker before the app.',
  ),
  PERSISTED_QUERY_NOT_FOUND: only(
    'The id or hash is unknown',
    "With automatic persisted queries this is normal, and the client now sends the text. With trusted documents, give the Worker the manifest of the client's build.",
  ),
  PERSISTED_QUERY_HASH_MISMATCH: only(
    "The hash is not the query's",
    'Send the SHA-256 of the exact text of the query, in hexadecimal.',
  ),

  INTERNAL_ERROR: [
    ...MISUSES,
    {
      cause: 'Your handler threw an exception',
      place: 'handler',
      advice:
        'Correct the handler where its stack points. To tell the caller what went wrong, throw an `AppError`, since any other error is masked.',
    },
    {
      cause: 'Your code or the gateway threw an exception',
      advice: "Follow the error's stack. If none of it is your own code, it is a bug in the gateway.",
    },
  ],
  INVALID_SETTINGS: only(
    'A setting is wrong or missing',
    'Correct it. `dgraph-edge check` finds such a mistake before a deploy.',
  ),
  UNREADABLE_SCHEMA: only(
    "The gateway can't read or parse Dgraph's schema",
    'The issue gives the reason, and [each has its remedy](schema.md#when-it-cant-be-read).',
  ),
  INEFFECTIVE_RULE: only(
    'One of your rules protects nothing, or refuses everybody',
    'Correct it in the `rules` option. `dgraph-edge check` lists all such rules.',
  ),
  AUTH_UNAVAILABLE: only(
    "The provider's keys can't be loaded",
    'Check that `JWT_JWKS_URL` serves the keys themselves, without a redirect.',
  ),
  DGRAPH_UNREACHABLE: only(
    'No Alpha answers',
    'Start Dgraph, or correct `DGRAPH_URL`. A deployed Worker needs [a binding](deploying.md#reaching-a-private-dgraph) for a private address.',
  ),
  DGRAPH_BAD_REPLY: [
    {
      cause: 'The reply was cut off',
      when: /cut off/,
      advice: "Look in Dgraph's log for a crash, and in that of any proxy for a limit on size or time.",
    },
    {
      cause: 'Something other than Dgraph answers',
      advice: 'Give `DGRAPH_URL` the HTTP port of an Alpha, which is usually 8080.',
    },
  ],
  DGRAPH_ERROR: [
    {
      cause: 'DQL searches a field that has no index',
      when: /has no (\w+ )?index/,
      advice: "Give that field `@search` in Dgraph's schema, with the index that the query needs.",
    },
    {
      cause: 'A DQL text, or the document of a named route, is wrong',
      when: /^(The DQL does not parse|The route's document|Dgraph can't (sort|follow)|Dgraph's schema has no)/,
      advice:
        "Correct the text of the route, the handler's query or the `@custom` field, or else the schema.",
    },
    {
      cause: "A resolver can't be reached, or its answer can't be read",
      when: /@lambda resolver/,
      advice:
        "Check that the resolver's server runs, that Dgraph can reach it, and that it answers with JSON.",
    },
    {
      cause: 'Dgraph failed in another way',
      advice: "Run the operation on Dgraph directly, and look at its answer and at Dgraph's log.",
    },
  ],
  DGRAPH_ACCESS_DENIED: [
    {
      cause: 'The login lacks a right',
      when: /DGRAPH_USER may|following predicates/,
      advice: "[Grant that](resilience.md#the-logins-rights) to one of the login's groups.",
    },
    {
      cause: 'Dgraph refuses the login',
      when: /\(login: |Dgraph wants a login|did not accept the gateway's login/,
      advice: "Check `DGRAPH_USER`, `DGRAPH_PASSWORD` and `DGRAPH_NAMESPACE`, and Dgraph's whitelist.",
    },
    {
      cause: 'A proxy or Dgraph refuses the gateway',
      advice: "Check the token in `DGRAPH_HEADERS`, and Dgraph's `--security` and `--limit` flags.",
    },
  ],
  DGRAPH_REFUSED_TOKEN: only(
    'Dgraph refuses a token that the gateway has verified. The issue says what to change',
    "Keep the schema's `Dgraph.Authorization` line and [the `JWT_` settings](authentication.md#keys) in step.",
  ),
  DGRAPH_OVERLOADED: only(
    'Dgraph has too much to do',
    'Send it again later. If this lasts, cache frequent reads or add Alphas.',
  ),
  DGRAPH_UNAVAILABLE: only(
    'Dgraph is starting, draining or short of a peer',
    "Send it again later. If this lasts, look at each Alpha's `/health?all`.",
  ),
  DGRAPH_NO_SCHEMA: only(
    'Dgraph has no GraphQL schema',
    "Load your schema into Dgraph. A release doesn't do that, but `dev --load` does for a local one.",
  ),
  OPERATION_HELD_BACK: only(
    'Dgraph [crashed twice](resilience.md#a-read-that-crashes-alphas) while it ran this read',
    "Look at Dgraph's log and memory, and make the query smaller.",
  ),
  TOO_MANY_SUBREQUESTS: only(
    "The request made all the calls that Cloudflare's plan allows",
    'Send smaller batches, make fewer calls in a handler, or use [the Paid plan](deploying.md#plan-and-placement).',
  ),
  DGRAPH_TIMEOUT: only(
    'Dgraph took longer than `DGRAPH_TIMEOUT_MS`',
    'If `/ready` fails too, Dgraph hangs, so look at its log. Otherwise make the operation smaller, or raise `DGRAPH_TIMEOUT_MS`.',
  ),
  DGRAPH_INCOMPLETE_DATA: only(
    "A stored value is missing, or doesn't fit the schema",
    "Mend the node at the error's `path` in the reply, or change the field's type in the schema to fit the data.",
  ),
  TRANSACTION_CONFLICT: [
    {
      cause: "A handler's write conflicted at every try",
      place: 'handler',
      advice:
        'Nothing was applied, so it can run again. If this is frequent, keep the transaction short, and let it write and lock fewer nodes that others need.',
    },
    {
      cause: 'Other writes to the same nodes kept winning',
      advice: 'If this is frequent, spread the writes over more nodes.',
    },
  ],
  MUTATION_OUTCOME_UNKNOWN: [
    {
      cause: 'A handler failed after it had written',
      when: /^The handler failed with/,
      advice:
        'Mend that failure, and look at what was written before you run the handler again. Writes that belong together go into one transaction.',
    },
    {
      cause: 'The write may or may not have been applied',
      advice:
        "Look at Dgraph's log, and [check whether the write is there](resilience.md#what-the-client-should-do) before you send it again.",
    },
  ],
  MUTATION_RESULT_UNAVAILABLE: only(
    'The write was applied, but its result could not be read',
    "Don't send it again. Query for the result instead.",
  ),
  SENTRY_UNREACHABLE: only(
    "The tunnel can't deliver a browser's report",
    "Check the host in the site's DSN, and that Sentry is up.",
  ),

  DGRAPH_REFUSED: [
    {
      cause: 'An add has an `@id` value that is taken',
      when: /mutation add\w+ because .* already exists/s,
      advice: 'Use another value. To update the node that has it instead, pass `upsert: true`.',
    },
    { cause: 'Dgraph found another mistake', advice: 'Correct the value or the field that Dgraph names.' },
  ],
  APPLICATION_ERROR: [
    {
      cause: 'Your job threw an `AppError`',
      place: 'job',
      advice:
        'A job has no caller to answer, so this fails it and raises an issue. If the case is expected, return instead.',
    },
    {
      cause: 'Your handler threw an `AppError`',
      place: 'handler',
      advice:
        "Your own code chose this answer, and no issue is raised. If you didn't expect it, look at where the handler throws it.",
    },
    {
      cause: 'The server behind a `@custom` or `@lambda` field returned an error',
      advice: "If you didn't expect it, look in that server's own log.",
    },
  ],
};

/** What to do about an error of this type whose message is `text`. */
export function remedyForError(type: ErrorType, text: string): string;
export function remedyForError(type: string, text: string, places?: Place[]): string | undefined;
export function remedyForError(type: string, text: string, places?: Place[]): string | undefined {
  return Object.hasOwn(ERROR_REMEDIES, type)
    ? adviceFor(ERROR_REMEDIES[type as ErrorType], text, places)
    : undefined;
}
