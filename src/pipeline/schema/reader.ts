import { isRecord } from '../../base/json.ts';
import type { Call } from '../../call.ts';
import type { AclSession } from '../../dgraph/cluster/acl.ts';
import type { AlphaPool } from '../../dgraph/cluster/alphas.ts';
import type { Upstream } from '../../dgraph/cluster/upstream.ts';
import { DgraphFailure } from '../../dgraph/errors/failure.ts';

const QUERY = '{ schema(func: has(dgraph.graphql.schema)) { uid sdl: dgraph.graphql.schema } }';

/** The reason is in fixed words, fit for a log line and a span. */
export type SchemaAnswer = { sdl: string } | { reason: string; mayPass: boolean };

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
    let text: SchemaAnswer = { reason: 'Dgraph could not be reached', mayPass: true };
    for (const url of urls) {
      text = await this.#readFrom(call, url, timeoutMs / urls.length);
      if ('sdl' in text || !text.mayPass) break;
    }
    return text;
  }

  async #readFrom(call: Call, alphaUrl: string, timeoutMs: number): Promise<SchemaAnswer> {
    try {
      const request = {
        body: { query: QUERY },
        accessToken: await this.#dgraph.acl?.token(call, timeoutMs),
        timeoutMs,
      };
      const { data, errors } = await this.#dgraph.upstream.ask(call, `${alphaUrl}/query?ro=true`, request);
      if (errors?.length) {
        const needsLogin = /no accessJwt available/.test(String(errors[0]?.message));
        return {
          reason: needsLogin ? 'Dgraph wants a login (DGRAPH_USER)' : 'Dgraph refused the read',
          mayPass: !needsLogin,
        };
      }
      // ACL drops what a user may not read, without an error.
      if (!Array.isArray(data?.schema))
        return { reason: 'the login may not read dgraph.graphql.schema', mayPass: false };
      const sdl = newestOf(data.schema.filter(isRecord))?.sdl;
      return typeof sdl === 'string' && sdl
        ? { sdl }
        : { reason: 'Dgraph has no GraphQL schema', mayPass: false };
    } catch (error) {
      if (!(error instanceof DgraphFailure)) throw error;
      const detail = error.diagnosis ? ` (${error.diagnosis})` : '';
      return {
        reason: `${error.kind === 'silent' ? '/query did not answer in time' : 'the call to /query failed'}${detail}`,
        mayPass: true,
      };
    }
  }
}

/** Of several, Dgraph itself takes the one with the highest uid. */
function newestOf(nodes: Record<string, unknown>[]): Record<string, unknown> | undefined {
  const order = ({ uid }: Record<string, unknown>) => String(uid).slice(2).padStart(16, '0');
  return nodes.toSorted((a, b) => (order(a) < order(b) ? 1 : -1))[0];
}
