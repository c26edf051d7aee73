import type { Call } from '../../call.ts';
import { DgraphFailure } from '../errors/failure.ts';
import { failureOfDqlError, failureOfGraphqlError } from '../errors/texts.ts';
import type { Upstream } from './upstream.ts';

export const PROBE_TIMEOUT_MS = 1000;
const TYPENAME = { body: { query: '{ __typename }' }, timeoutMs: PROBE_TIMEOUT_MS };

/** Small requests that find out what state an Alpha is in. */
export class Probes {
  readonly #upstream: Upstream;

  constructor(upstream: Upstream) {
    this.#upstream = upstream;
  }

  /**
   * Whether an Alpha can run a read. `/health` stays green on one that has lost its quorum or its Zero, whereas
   * this read needs both: a timestamp from Zero, and an index that Raft has brought up to it. A query that names no
   * predicate would pass without a quorum.
   */
  async canRead(call: Call, alphaUrl: string, accessToken?: string): Promise<boolean> {
    const body = { query: '{ probe(func: type(DgraphEdgeProbe), first: 1) { uid } }' };
    try {
      const reply = await this.#upstream.ask(call, `${alphaUrl}/query?ro=true`, {
        body,
        accessToken,
        timeoutMs: PROBE_TIMEOUT_MS,
      });
      const failure = reply.errors?.[0] && failureOfDqlError(reply.errors[0]);
      return !failure?.isTransient || failure.kind === 'staleLogin';
    } catch (error) {
      // A proxy may keep /query private, which says nothing about the Alpha.
      const isPrivate = error instanceof DgraphFailure && error.isPathClosed;
      return isPrivate && this.#servesGraphql(call, alphaUrl, accessToken);
    }
  }

  /** Whether an Alpha's process answers at all, as it does while it waits for a leader or runs a slow query. */
  isRunning(call: Call, alphaUrl: string): Promise<boolean> {
    return this.#upstream.ask(call, `${alphaUrl}/health`, { timeoutMs: PROBE_TIMEOUT_MS }).then(
      () => true,
      (error) => {
        if (!(error instanceof DgraphFailure)) throw error;
        return error.kind !== 'silent' && error.kind !== 'unreachable';
      },
    );
  }

  /** Undefined if an Alpha's process answers. It asks on the one path that every proxy lets through. */
  async failureToAnswer(call: Call, alphaUrl: string): Promise<DgraphFailure | undefined> {
    try {
      await this.#upstream.ask(call, `${alphaUrl}/graphql`, TYPENAME);
      return undefined;
    } catch (error) {
      if (!(error instanceof DgraphFailure)) throw error;
      return ['unreachable', 'silent', 'notReady'].includes(error.kind) ? error : undefined;
    }
  }

  /** Whether an Alpha is up, has a GraphQL schema and can run a read. */
  async canAnswerGraphql(call: Call, alphaUrl: string, accessToken?: string): Promise<boolean> {
    const checks = await Promise.all([
      this.#servesGraphql(call, alphaUrl, accessToken),
      this.canRead(call, alphaUrl, accessToken),
      this.#upstream
        .ask(call, `${alphaUrl}/health`, { accessToken, timeoutMs: PROBE_TIMEOUT_MS })
        .catch(() => false),
    ]);
    return checks.every(Boolean);
  }

  async #servesGraphql(call: Call, alphaUrl: string, accessToken?: string): Promise<boolean> {
    const request = { ...TYPENAME, accessToken };
    try {
      const { data, errors = [] } = await this.#upstream.ask(call, `${alphaUrl}/graphql`, request);
      // With introspection off, Dgraph refuses `__typename`, and that refusal is a GraphQL answer too.
      return (Boolean(data) || errors.length > 0) && !errors.some((error) => failureOfGraphqlError(error));
    } catch {
      return false;
    }
  }
}
