import { once } from 'node:events';
import { type Agent, type IncomingMessage, request } from 'node:http';
import { createGunzip } from 'node:zlib';
import { LOOPBACK } from '../../cli/loopback.ts';
import { browserHeaders, type Call, type RouteCall } from './workload.ts';

export interface Asking {
  sampled: boolean;
  gzip?: boolean;
  /** Holds back the reading of a reply whose headers have come. */
  beforeReading?: () => Promise<unknown>;
}

const AFTER_DATA = /^(,"extensions":\{.*\})?\}$/;
const SILENCE_MS = 60_000;

/** Sends one call, and throws unless the answer is the right one. */
export async function ask(port: number, agent: Agent, call: Call | RouteCall, asking: Asking): Promise<void> {
  const [path, body] =
    'path' in call
      ? [call.path, call.input]
      : ['/graphql', { query: call.query, operationName: 'Constellation', variables: call.variables }];
  // The gateway keeps a schema for each hostname, and every start has another port.
  const headers: Record<string, string> = { ...browserHeaders(asking.sampled), host: 'gateway.example.com' };
  if (asking.gzip) headers['accept-encoding'] = 'gzip, deflate, br, zstd';
  const outgoing = request({ host: LOOPBACK, port, agent, method: 'POST', path, headers });
  outgoing.setTimeout(SILENCE_MS, () => outgoing.destroy(new Error('The Worker stopped answering.')));
  outgoing.end(JSON.stringify(body));
  const [response] = (await once(outgoing, 'response')) as [IncomingMessage];
  await asking.beforeReading?.();

  const wrong = (found: unknown) =>
    new Error(`Wrong answer, with status ${response.statusCode}: ${String(found).slice(0, 300)}`);
  const unmatched = [...call.expected];
  let rest = '';
  for await (let chunk of asking.gzip ? response.pipe(createGunzip()) : response) {
    while (unmatched[0] && chunk.length > 0) {
      const part = unmatched[0];
      const length = Math.min(part.length, chunk.length);
      if (part.compare(chunk, 0, length, 0, length) !== 0) throw wrong(chunk);
      chunk = chunk.subarray(length);
      if (length === part.length) unmatched.shift();
      else unmatched[0] = part.subarray(length);
    }
    rest += chunk;
  }
  if (response.statusCode !== 200 || unmatched.length > 0 || !(call.isPartial || AFTER_DATA.test(rest)))
    throw wrong(`${Buffer.concat(unmatched).length} bytes of data are missing, and it ends with "${rest}"`);
}
