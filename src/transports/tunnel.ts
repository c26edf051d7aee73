import { toText } from '../base/bytes.ts';
import { GatewayError } from '../base/errors.ts';
import { isRecord, parseCallerJson } from '../base/json.ts';
import { type Dsn, parseDsn } from '../config/dsn.ts';
import type { TracingSettings } from '../config/tracing-settings.ts';
import type { RateLimit } from '../pipeline/rate-limit.ts';
import { readBody } from './http/body.ts';
import type { Exchange } from './http/exchange.ts';
import type { Reply } from './http/reply.ts';
import type { Respond } from './http/server.ts';

const TIMEOUT_MS = 10_000;
const MAX_HEADER_BYTES = 16 * 1024;
// Sentry tells the browser by these, and checks Allowed Domains only if it gets an origin or a referer.
const FORWARDED_HEADERS = /^(user-agent|sec-ch-ua(-.*)?|origin|referer)$/;
// Sentry's own service and a self-hosted one trust different headers.
const ADDRESS_HEADERS = ['cf-connecting-ip', 'x-forwarded-for', 'x-sentry-forwarded-for'];
// The browser SDK backs off by these.
const RETURNED_HEADERS = ['retry-after', 'x-sentry-rate-limits'];

/** Carries a browser's envelope to Sentry, byte for byte. It takes no credentials, so it is limited by address. */
export function tunnelEndpoint(settings: TracingSettings, rateLimit: RateLimit): Respond {
  return async (exchange) => {
    // Chromium leaves an unread no-store body pending, and stops sending once 64 KB of envelopes are pending.
    exchange.replyHeaders['cache-control'] = 'private';
    await rateLimit.charge(exchange);
    return forward(exchange, settings);
  };
}

async function forward(exchange: Exchange, settings: TracingSettings): Promise<Reply> {
  const { SENTRY_DSN, TUNNEL_DSNS, TUNNEL_MAX_BYTES } = settings;
  const envelope = await readBody(exchange, TUNNEL_MAX_BYTES, 'TUNNEL_MAX_BYTES');
  const { envelopeUrl } = addresseeOf(envelope);
  if (![SENTRY_DSN, ...TUNNEL_DSNS].some((listed) => listed?.envelopeUrl === envelopeUrl)) {
    throw new GatewayError('DSN_NOT_ALLOWED', "The envelope's DSN is neither SENTRY_DSN nor in TUNNEL_DSNS.");
  }

  try {
    const response = await fetch(envelopeUrl, {
      method: 'POST',
      headers: headersFor(exchange.request.headers, settings),
      body: envelope,
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    await response.body?.cancel();
    for (const name of RETURNED_HEADERS) {
      const value = response.headers.get(name);
      if (value) exchange.replyHeaders[name] = value;
    }
    return { status: response.ok ? 200 : response.status >= 400 ? response.status : 502, body: '{}' };
  } catch {
    throw new GatewayError('SENTRY_UNREACHABLE', 'Sentry could not be reached.');
  }
}

function headersFor(given: Headers, { TUNNEL_FORWARD_ADDRESS }: TracingSettings): Record<string, string> {
  const headers: Record<string, string> = { 'content-type': 'application/x-sentry-envelope' };
  for (const [name, value] of given) if (FORWARDED_HEADERS.test(name)) headers[name] = value;
  // A tunnel on the site's own origin gets the page's query string, which Sentry would not.
  if (headers.referer) headers.referer = headers.referer.split('?', 1).join();
  const address = TUNNEL_FORWARD_ADDRESS && given.get('cf-connecting-ip');
  if (address) for (const name of ADDRESS_HEADERS) headers[name] = address;
  return headers;
}

function addresseeOf(envelope: Uint8Array): Dsn {
  const [firstLine = ''] = toText(envelope.subarray(0, MAX_HEADER_BYTES)).split('\n', 1);
  const header = parseCallerJson(firstLine, "The envelope's first line");
  const dsn = isRecord(header) && typeof header.dsn === 'string' ? parseDsn(header.dsn) : undefined;
  if (!dsn) throw new GatewayError('BAD_REQUEST', "The envelope's first line has no valid dsn.");
  return dsn;
}
