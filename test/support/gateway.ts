import { inject } from 'vitest';
import { underPlatformLimits } from '../platform/harness.ts';
import { runBundle } from './workerd.ts';

/**
 * Starts the built Worker under Cloudflare's limits. With `FIXTURE` among the variables, it starts that gateway of
 * test/fixtures/workers instead.
 */
export async function startGateway(vars, workerOptions = {}) {
  const bundles = inject('bundles');
  const bundle = vars.FIXTURE ? bundles.fixtures : bundles.worker;
  const running = await runBundle(bundle, vars, { ...underPlatformLimits(bundle), ...workerOptions });
  return { ...running, ...clientFor(running.url) };
}

/** Ways to ask the gateway at `url`. Each request also carries `fixedHeaders`. */
export function clientFor(url, fixedHeaders = {}) {
  /** Reads the whole reply, so that a test can look at it without awaiting more. */
  async function request(path, init = {}) {
    const response = await fetch(url + path, { ...init, headers: { ...fixedHeaders, ...init.headers } });
    const text = await response.text();
    const { status, headers } = response;
    return {
      status,
      headers,
      text,
      traceId: headers.get('x-trace-id'),
      get json() {
        return JSON.parse(text);
      },
      get code() {
        return JSON.parse(text).errors?.[0].extensions?.code;
      },
      get message() {
        return JSON.parse(text).errors?.[0].message;
      },
    };
  }

  /** Posts JSON. A string or bytes go as they are. */
  function post(path, body, headers = {}) {
    const isRaw = typeof body === 'string' || body instanceof Uint8Array;
    return request(path, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: isRaw ? body : JSON.stringify(body),
    });
  }

  const graphql = (query, variables = undefined, headers = {}) =>
    post('/graphql', { query, variables }, headers);
  return { url, fixedHeaders, request, post, graphql };
}
