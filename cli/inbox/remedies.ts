import type { ErrorCode } from '../../src/internal.ts';
import type { Operation } from './operations.ts';

/** For the developer. The refusal's own message is for the caller, and says only what was wrong. */
const REMEDIES = new Map<string, string>(
  Object.entries({
    BAD_REQUEST:
      'Correct the request as the message says. A GraphQL body looks like {"query":"{ __typename }"}.',
    BAD_INPUT: "Correct the fields that the message names, or change the route's input schema.",
    BATCH_TOO_LARGE: 'Send smaller batches, or raise MAX_BATCH.',
    UNAUTHENTICATED:
      'Send a token or an API key. If the request had one, give the gateway the key that verifies it, and set DGRAPH_AUTH_HEADER if it comes in a header other than Authorization.',
    INVALID_CREDENTIALS:
      "Get a new token, or compare its key, algorithm, issuer and audience with the gateway's JWT_ settings. An API key must be in API_KEYS.",
    FORBIDDEN: "Compare the caller's claims with the route's access and claims.",
    ORIGIN_NOT_ALLOWED: 'Add the origin to CORS_ORIGINS. For local work, give it to "dev" with --origin.',
    DSN_NOT_ALLOWED: "Add the site's DSN to TUNNEL_DSNS.",
    NOT_FOUND: 'Check the path. GraphQL is served at /graphql, after the base path if there is one.',
    METHOD_NOT_ALLOWED: "Use a method that the reply's Allow header lists. A mutation needs POST.",
    NOT_ACCEPTABLE: 'Send Accept: application/json, or leave that header out.',
    BODY_TOO_LARGE: 'Send less at once, or raise the limit that the message names.',
    UNSUPPORTED_MEDIA_TYPE: 'Send the body in UTF-8, with Content-Type: application/json.',
    RATE_LIMITED:
      'Wait for Retry-After, raise the limit of the RATE_LIMITER binding, or list the caller in RATE_LIMIT_EXEMPT.',
    TOO_MANY_SUBSCRIPTIONS: 'End the subscriptions that are no longer shown, or raise MAX_SUBSCRIPTIONS.',
    CONNECTION_BUSY: 'Send it again. Put fewer slow or large operations into one batch or socket.',
    RECONNECT_REQUIRED: 'Let the client connect again. graphql-ws and graphql-sse do so by themselves.',
    RESULT_TOO_LARGE: 'Select less, bound the lists with "first", or raise SUBSCRIPTION_BUFFER_BYTES.',
    GRAPHQL_PARSE_FAILED:
      'Correct the syntax at the line and column that the reply gives. Pass values as variables, and never paste them into the text.',
    GRAPHQL_VALIDATION_FAILED:
      'Correct the document or the value that the message names. docs/guards.md explains the values that are refused.',
    TOO_MANY_TOKENS: 'Pass large inputs as variables, which count as no tokens, or raise MAX_TOKENS.',
    TOO_DEEP: 'Select fewer levels. If the message names MAX_DEPTH, you can raise that instead.',
    TOO_MANY_ALIASES:
      'Ask for several nodes with one filter instead of one alias each, or raise MAX_ALIASES.',
    TOO_COSTLY:
      'Make the operation smaller as the message says, or raise the limit that it names. LIMITS_MODE=report only records a cost over MAX_COST.',
    INTROSPECTION_DISABLED:
      "Set ALLOW_INTROSPECTION to true here, or point the tool at Dgraph's own address.",
    MUTATIONS_DISABLED: 'Set ALLOW_MUTATIONS to true, or send writes to a gateway that allows them.',
    UNFILTERED_MUTATION:
      'Give the filter a value: a missing or null variable drops its condition. To hit every node on purpose, write filter: {} and set ALLOW_UNFILTERED_MUTATIONS to literal.',
    UNGUARDED_MUTATION:
      'Let the gateway verify the caller, give the type a rule for this write (in @auth, or in the rules option of createGateway), or make the operation a trusted document or a named route. ALLOW_UNGUARDED_MUTATIONS=true opens all such types to everybody.',
    UNTRUSTED_DOCUMENT:
      "Build the manifest again so that it holds this exact text, or set the mode of trustedDocuments to 'report'.",
    PERSISTED_QUERY_NOT_FOUND:
      "With automatic persisted queries this is normal, and the client now sends the text. With trusted documents, give the Worker the manifest of the client's build.",
    PERSISTED_QUERY_HASH_MISMATCH: 'Send the SHA-256 of the exact text of the query, in hexadecimal.',
  } satisfies Partial<Record<ErrorCode, string>>),
);

const RULE_REMEDIES = new Map<string, string>(
  Object.entries({
    UNAUTHENTICATED: 'Send credentials that the gateway verifies, or leave out what the rule covers.',
    FORBIDDEN:
      "Compare the caller's claims with the rule, or leave out what it covers. A rule sees only the callers whom the gateway itself verifies.",
    BAD_INPUT: "Send a value that passes the rule's zod schema.",
  } satisfies Partial<Record<ErrorCode, string>>),
);

/** What to do about an operation that the gateway refused, or about a write that lost its token. */
export function remedyFor({ mark, code = '', rule, droppedHeaders }: Operation): string | undefined {
  if ((mark === 'denied' || mark === 'not written') && droppedHeaders.length > 0)
    return `The gateway did not pass on ${droppedHeaders.join(', ')}. If Dgraph reads its token there, name that header in DGRAPH_AUTH_HEADER.`;
  if (mark !== 'refused') return undefined;
  if (!rule) return REMEDIES.get(code);
  return [RULE_REMEDIES.get(code), 'The rule is in the rules option of createGateway.']
    .filter(Boolean)
    .join(' ');
}
