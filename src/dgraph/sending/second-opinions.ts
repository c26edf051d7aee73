import type { ErrorEntry } from '../../base/errors.ts';
import type { Call } from '../../call.ts';
import type { Schema } from '../../graphql/api/schema.ts';
import type { Selection } from '../../graphql/tree/tree.ts';
import type { Upstream } from '../cluster/upstream.ts';
import { silentNulls } from '../errors/denials.ts';
import { DgraphFailure } from '../errors/failure.ts';
import { failureOfToken } from '../errors/refused-tokens.ts';
import { parseErrors } from '../errors/reply-errors.ts';
import { isAboutMissingSchema, isAboutStaleLogin } from '../errors/texts.ts';
import type { SplitReply } from '../replies/splitter.ts';
import type { DgraphRequest } from '../request.ts';

// Some of Dgraph's replies don't show that it has refused a credential, or lacks its schema. A small request does.

const TIMEOUT_MS = 2000;
// A proxy may keep either path private.
const NEED_A_LOGIN = {
  '/query?ro=true': '{ login(func: uid(0x1)) { uid } }',
  '/admin': '{ getCurrentUser { name } }',
};

/** Refusals that an Alpha without a schema gives too, each with a request that provokes it and can't run. */
const SAID_WITHOUT_SCHEMA: [RegExp, string][] = [
  [/^Unknown type "(\w+)"\.$/, 'query ($unused: $1) { __typename }'],
  [/^Unknown directive "(\w+)"\.$/, '{ noSuchField @$1 }'],
  [/^Not resolving subscription because .*$/, 'subscription { noSuchField }'],
];

/** The request that was answered. */
export interface Asked {
  request: DgraphRequest;
  call: Call;
  alphaUrl: string;
  accessToken: string | undefined;
  /** The caller's share of the headers. */
  headers: Record<string, string>;
}

/**
 * Dgraph takes a request with a stale login for one to namespace 0, and minds only once it reads data. Up to there, it
 * validates, introspects and calls resolvers by that namespace's schema. So a tenant must not see such a reply.
 */
export async function confirmTenant(upstream: Upstream, reply: SplitReply, asked: Asked): Promise<void> {
  const { request, call, alphaUrl, accessToken } = asked;
  const hasRun = Boolean(reply.data || reply.stream);
  const needsNoData = ({ name, field }: Selection) =>
    !field.generated && field.custom !== 'dql' && name !== '__typename';
  if (!request.reading || (hasRun && !request.reading.tree.roots.some(needsNoData))) return;

  const write = hasRun ? 'unknown' : 'none';
  for (const [path, query] of Object.entries(NEED_A_LOGIN)) {
    const question = { body: { query }, accessToken, timeoutMs: TIMEOUT_MS };
    const answer = await upstream.ask(call, alphaUrl + path, question).catch((error) => {
      const failure = error instanceof DgraphFailure ? error : undefined;
      if (!failure?.isPathClosed)
        throw new DgraphFailure(failure?.kind ?? 'failed', write, 'confirming the login');
    });
    if (answer?.errors?.some(isAboutStaleLogin)) throw new DgraphFailure('staleLogin', write);
    if (answer) return;
  }
}

/**
 * An Alpha that has no schema, as for a moment when it restarts, validates against an empty one. What it then says
 * reads like the caller's mistake, and is one only if an Alpha with a schema says it again.
 */
export async function confirmSchema(upstream: Upstream, reply: SplitReply, asked: Asked): Promise<void> {
  const { request, call, alphaUrl, accessToken } = asked;
  if (!request.reading || reply.data || reply.stream || !reply.errors) return;
  const { message = '' } = parseErrors(reply.errors)[0] ?? {};
  const provocation = SAID_WITHOUT_SCHEMA.find(([refusal]) => refusal.test(message));
  if (!provocation) return;

  const errorsFor = async (query: string) => {
    const question = { body: { query }, accessToken, timeoutMs: TIMEOUT_MS };
    const answer = await upstream.ask(call, `${alphaUrl}/graphql`, question).catch((error) => {
      throw error instanceof DgraphFailure ? new DgraphFailure(error.kind, 'none', error.diagnosis) : error;
    });
    return answer.errors ?? [];
  };
  if ((await errorsFor('{ noSuchField }')).some(isAboutMissingSchema))
    throw new DgraphFailure('noSchema', 'none');
  if (!(await errorsFor(message.replace(...provocation))).some((error) => error.message === message))
    throw new DgraphFailure('notReady', 'none', 'the Alpha was loading its schema');
}

/** For an add with a token that it doesn't accept, Dgraph answers a bare null. It gives the reason only for a query. */
export async function unsaidErrors(
  upstream: Upstream,
  reply: SplitReply,
  asked: Asked,
): Promise<ErrorEntry[]> {
  const { request, call, alphaUrl, accessToken, headers } = asked;
  const [write] = silentNulls(request, reply.data, reply.errors ? parseErrors(reply.errors) : []);
  const query = write && request.reading && anyQuery(request.reading.schema, write.selection.name);
  if (!query) return [];
  const question = { body: { query }, accessToken, headers, timeoutMs: TIMEOUT_MS };
  // The write's own reply is true whatever becomes of this.
  const answer = await upstream.ask(call, `${alphaUrl}/graphql`, question).catch(() => undefined);
  const refusal = answer?.errors?.find((error) => failureOfToken(error, call.caller));
  return refusal ? [{ message: refusal.message, path: [write.selection.key] }] : [];
}

function anyQuery(schema: Schema, mutation: string): string | undefined {
  const written = mutation.replace(/^(add|update|delete)/, '');
  const canBeQueried = (type: string) => !schema.model || !schema.field('Query', `query${type}`).isGuess;
  const type = [written, ...Object.keys(schema.model?.types ?? {})].find(canBeQueried);
  return type && `{ query${type}(first: 1) { __typename } }`;
}
