import { isRecord } from '../../base/json.ts';
import type { Call } from '../../call.ts';
import type { AclSession } from '../../dgraph/cluster/acl.ts';
import type { AlphaPool } from '../../dgraph/cluster/alphas.ts';
import type { Upstream } from '../../dgraph/cluster/upstream.ts';
import { DgraphFailure, type FailureKind } from '../../dgraph/errors/failure.ts';
import { failureOfDqlError } from '../../dgraph/errors/texts.ts';

const QUERY = '{ schema(func: has(dgraph.graphql.schema)) { uid sdl: dgraph.graphql.schema } }';

/** Why a read gave no schema. */
export interface Unread {
  /** In fixed words, fit for a log line and a span. */
  reason: string;
  /** False once Dgraph has said that there is none to be had. */
  mayPass: boolean;
  /** Set if an operation would have failed too, and in this way. */
  outage?: FailureKind;
}

export type SchemaAnswer = { sdl: string } | Unread;

export const NO_SCHEMA: Unread = { reason: 'Dgraph has no GraphQL schema', mayPass: false };

type Connections = { upstream: Upstream; alphas: AlphaPool; acl: AclSession | undefined };

/** Reads the input schema, as the operator wrote it. Introspection is fifty times as large and shows no directive. */
export class SchemaReader {
  readonly #dgraph: Connections;

  constructor(dgraph: Connections) {
    this.#dgraph = dgraph;
  }

  /** How it goes says nothing about an Alpha's health, since a proxy may keep `/query` private. */
  async read(call: Call, timeoutMs: number): Promise<SchemaAnswer> {
    // A few at most, because each try is one of the caller's subrequests.
    const urls = this.#dgraph.alphas.urlsByHealth().slice(0, 3);
    let text: SchemaAnswer = { reason: 'Dgraph could not be reached', mayPass: true, outage: 'unreachable' };
    for (const url of urls) {
      text = await this.#readFrom(call, url, timeoutMs / urls.length);
      if (!('sdl' in text) && text.outage === 'staleLogin')
        text = await this.#readFrom(call, url, timeoutMs / urls.length);
      if ('sdl' in text || !text.mayPass) break;
    }
    return text;
  }

  async #readFrom(call: Call, alphaUrl: string, timeoutMs: number): Promise<SchemaAnswer> {
    const { acl, upstream } = this.#dgraph;
    try {
      const accessToken = await acl?.token(call, timeoutMs);
      const request = { body: { query: QUERY }, accessToken, timeoutMs };
      const { data, errors } = await upstream.ask(call, `${alphaUrl}/query?ro=true`, request);
      if (errors?.length) {
        const outage = failureOfDqlError({ message: String(errors[0]?.message) })?.kind;
        if (outage === 'staleLogin' && !accessToken)
          return { reason: 'Dgraph wants a login (DGRAPH_USER)', mayPass: false };
        if (outage === 'staleLogin' && accessToken) acl?.discard(accessToken);
        return { reason: 'Dgraph refused the read', mayPass: true, outage };
      }
      // ACL drops what a user may not read, without an error.
      if (!Array.isArray(data?.schema))
        return { reason: 'the login may not read dgraph.graphql.schema', mayPass: false };
      const sdl = newestOf(data.schema.filter(isRecord))?.sdl;
      return typeof sdl === 'string' && sdl ? { sdl } : NO_SCHEMA;
    } catch (error) {
      if (!(error instanceof DgraphFailure)) throw error;
      const { kind, diagnosis } = error;
      const what = kind === 'silent' ? '/query did not answer in time' : 'the call to /query failed';
      const outage = kind === 'garbled' && error.isPathClosed ? undefined : kind;
      return { reason: diagnosis ? `${what} (${diagnosis})` : what, mayPass: true, outage };
    }
  }
}

/** Of several, Dgraph itself takes the one with the highest uid. */
function newestOf(nodes: Record<string, unknown>[]): Record<string, unknown> | undefined {
  const order = ({ uid }: Record<string, unknown>) => String(uid).slice(2).padStart(16, '0');
  return nodes.toSorted((a, b) => (order(a) < order(b) ? 1 : -1))[0];
}
