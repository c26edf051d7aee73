import { GatewayError, quoted } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import type { SocketSettings } from './settings.ts';

// A browser can't set headers on a WebSocket, so clients put them in their messages.

const PARENT_HEADERS = ['sentry-trace', 'traceparent', 'tracestate'];
const TRACE_HEADERS = [...PARENT_HEADERS, 'baggage'];
// A page can't choose these over HTTP either, and those behind us trust them for it.
const NOT_THE_CALLERS = /^(cookie|origin|host|forwarded|x-real-ip|true-client-ip|(cf|sec|x-forwarded)-.*)$/;

/** The upgrade's headers, with the credentials and the trace that `connection_init` brings. */
export function withInitPayload(
  upgrade: Headers,
  payload: unknown,
  tokenHeader: string | undefined,
  settings: SocketSettings,
): Headers {
  const offered = textsIn(payload);
  const headers = withTrace(upgrade, payload);
  const credentials = ['authorization', 'x-api-key', tokenHeader];
  const extras = [...settings.FORWARD_HEADERS, ...settings.CORS_HEADERS];
  for (const [name, value] of offered) {
    // What is on the upgrade may have been put there by a proxy.
    const isOpen = extras.includes(name) && !upgrade.has(name) && !NOT_THE_CALLERS.test(name);
    if ((credentials.includes(name) || isOpen) && !trySet(headers, name, value))
      throw new GatewayError(
        'BAD_REQUEST',
        `${quoted(name)} in connection_init is not a valid header value.`,
      );
  }
  return headers;
}

/** A copy of the headers that continues the trace in `carrier`, if it has one. A malformed one counts as absent. */
export function withTrace(inherited: Headers, carrier: unknown): Headers {
  const offered = textsIn(carrier);
  const headers = new Headers(inherited);
  if (offered.has('sentry-trace') || offered.has('traceparent'))
    for (const name of PARENT_HEADERS) headers.delete(name);
  for (const [name, value] of offered) if (TRACE_HEADERS.includes(name)) trySet(headers, name, value);
  return headers;
}

/** Some clients put the entries at the top, and some under `headers`. */
function textsIn(carrier: unknown): Map<string, string> {
  const sources = isRecord(carrier) ? [carrier, carrier.headers].filter(isRecord) : [];
  const texts = new Map<string, string>();
  for (const [name, value] of sources.flatMap(Object.entries))
    if (typeof value === 'string' && value) texts.set(name.toLowerCase(), value);
  return texts;
}

function trySet(headers: Headers, name: string, value: string): boolean {
  const isValid = /^[\t -~\x80-\xff]*$/.test(value);
  if (isValid) headers.set(name, value);
  return isValid;
}
