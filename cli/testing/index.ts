import { HostProcess } from './host-process.ts';

export interface TestOptions {
  /** The file of the Dgraph schema. The default is `schema.graphql`, or without that file the demo. */
  schema?: string;
  /** A file of mutations, which run at the start and at each `reset()`. */
  seed?: string;
  /** Settings and secrets for the Worker, over the `vars` of its wrangler configuration. */
  vars?: Record<string, unknown>;
  /** Where the gateway is mounted in the Worker, such as `/db`. */
  basePath?: string;
}

export interface TestUser {
  sub: string;
  /** They go under the namespace of the schema's `Dgraph.Authorization` line, if it has one. */
  claims?: Record<string, unknown>;
}

export interface TestResult<Data> {
  data: Data | null | undefined;
  errors:
    | {
        message: string;
        path?: (string | number)[];
        extensions?: { code?: string; [name: string]: unknown };
      }[]
    | undefined;
}

export interface TestClient {
  /** A refusal is in `errors`, and is not thrown. */
  // biome-ignore lint/suspicious/noExplicitAny: a test should not have to declare the shape that it asserts.
  graphql<Data = any>(document: string, variables?: Record<string, unknown>): Promise<TestResult<Data>>;
  /** The path begins at the Worker's root, and not at `basePath`. Redirects are not followed. */
  fetch(path: string, init?: RequestInit): Promise<Response>;
}

export interface TestGateway extends TestClient, AsyncDisposable {
  /** Sends this user's token with each request. */
  as(user: TestUser): TestClient;
  /** Runs the Worker's `scheduled`, and throws if that does. */
  scheduled(cron?: string): Promise<void>;
  /** Returns Dgraph to the seed, and starts the Worker anew with empty caches, storage and rate limits. */
  reset(): Promise<void>;
  stop(): Promise<void>;
}

/**
 * Runs the Worker of the project in the current folder, on a real Dgraph that is thrown away afterwards.
 *
 * @example
 * await using app = await startGateway({ seed: 'seed.graphql' });
 * const { data, errors } = await app.as({ sub: 'ann' }).graphql('{ queryNote { text } }');
 */
export async function startGateway(options: TestOptions = {}): Promise<TestGateway> {
  const host = new HostProcess();
  const stop = () => host.stop();
  const endpoint = await host.call('start', options).catch(async (error: unknown) => {
    await stop();
    throw error;
  });
  return {
    ...clientOf(host, endpoint),
    // A missing user must not pass for an anonymous one.
    as: (user) => clientOf(host, endpoint, { ...user }),
    scheduled: (cron) => host.call('scheduled', cron),
    reset: () => host.call('reset', undefined),
    stop,
    [Symbol.asyncDispose]: stop,
  };
}

function clientOf(host: HostProcess, endpoint: string, user?: TestUser): TestClient {
  const send: TestClient['fetch'] = async (path, init) => {
    if (typeof path !== 'string' || !path.startsWith('/'))
      throw new TypeError(`fetch takes a path that begins with "/", not ${JSON.stringify(path)}.`);
    const { origin, signIn } = await host.call('prepareRequest', user);
    const headers = new Headers(init?.headers);
    if (signIn) headers.set(signIn.header, `Bearer ${signIn.token}`);
    return fetch(origin + path, { ...init, headers, redirect: 'manual' });
  };
  return {
    fetch: send,
    async graphql(query, variables) {
      const response = await send(endpoint, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ query, variables }),
      });
      const body = await response.json().catch(() => undefined);
      const { data, errors } = Object(body);
      // A gateway's 404 has errors too, which would pass for a refusal.
      if (response.status !== 404 && (data !== undefined || errors !== undefined)) return { data, errors };
      throw new Error(
        `${endpoint} answered ${response.status}, and is no GraphQL endpoint. If the gateway is mounted elsewhere, give basePath.`,
      );
    },
  };
}
