import { isRecord } from '../base/json.ts';
import {
  flag,
  headerName,
  httpUrl,
  integer,
  list,
  optional,
  optionalText,
  setting,
  type ValuesOf,
} from './setting-kinds.ts';

function alphaUrl(text: string): string | undefined {
  const url = httpUrl(text);
  // The address of the GraphQL endpoint is the one that people have at hand.
  return url && !url.search ? url.origin + url.pathname.replace(/(\/graphql)?\/*$/, '') : undefined;
}

function fixedHeaders(text: string): Record<string, string> | undefined {
  try {
    const headers: unknown = JSON.parse(text);
    const isTexts = isRecord(headers) && Object.values(headers).every((value) => typeof value === 'string');
    return isTexts ? Object.fromEntries(new Headers(headers as Record<string, string>)) : undefined;
  } catch {
    return undefined;
  }
}

// These describe the caller's connection, body or trace; upstream, the gateway writes its own.
const OWN_HEADERS =
  /^(host|connection|upgrade|te|expect|transfer-encoding|content-.*|accept-encoding|sentry-trace|baggage|trace(parent|state))$/;
const forwardable = (text: string) => (OWN_HEADERS.test(text.toLowerCase()) ? undefined : headerName(text));

export const DGRAPH_SETTINGS = {
  DGRAPH_URL: list('http(s) URLs without credentials or a query', alphaUrl),
  DGRAPH_TIMEOUT_MS: integer(10_000),
  DGRAPH_AUTH_HEADER: optional('a header name', forwardable),
  DGRAPH_HEADERS: setting('a JSON object of header names and string values', fixedHeaders, {}),
  DGRAPH_USER: optionalText,
  DGRAPH_PASSWORD: optionalText,
  DGRAPH_NAMESPACE: integer(0, 0),
  FORWARD_HEADERS: list('header names, other than connection, content and trace headers', forwardable),
  KEEP_EXTENSIONS: flag(false),
};

export type DgraphSettings = ValuesOf<typeof DGRAPH_SETTINGS>;

export function dgraphConflicts(settings: DgraphSettings): (string | false)[] {
  return [
    settings.DGRAPH_URL.length === 0 && 'DGRAPH_URL is required, such as http://127.0.0.1:8080',
    !settings.DGRAPH_USER !== !settings.DGRAPH_PASSWORD &&
      'DGRAPH_USER and DGRAPH_PASSWORD must be set together',
    settings.DGRAPH_NAMESPACE > 0 && !settings.DGRAPH_USER && 'DGRAPH_NAMESPACE needs DGRAPH_USER',
  ];
}

/** Whether a caller's token fails to reach the header that the schema names, although nobody asked for that. */
export function losesToken(
  settings: Pick<DgraphSettings, 'DGRAPH_AUTH_HEADER' | 'FORWARD_HEADERS'> & { withholdsToken: boolean },
  authenticates: boolean,
  header: string,
): boolean {
  const { DGRAPH_AUTH_HEADER, FORWARD_HEADERS, withholdsToken } = settings;
  if (withholdsToken || FORWARD_HEADERS.includes(header)) return false;
  return DGRAPH_AUTH_HEADER ? DGRAPH_AUTH_HEADER !== header : authenticates;
}

/** Those of the headers that the schema passes on to resolvers which never reach Dgraph. */
export function lostHeaders(
  {
    DGRAPH_AUTH_HEADER,
    DGRAPH_HEADERS,
    FORWARD_HEADERS,
  }: Pick<DgraphSettings, 'DGRAPH_AUTH_HEADER' | 'DGRAPH_HEADERS' | 'FORWARD_HEADERS'>,
  { tokenHeader, resolverHeaders = [] }: { tokenHeader?: string; resolverHeaders?: string[] },
): string[] {
  const isSent = (name: string) =>
    [tokenHeader, DGRAPH_AUTH_HEADER, 'x-request-id', ...FORWARD_HEADERS].includes(name) ||
    name in DGRAPH_HEADERS;
  return resolverHeaders.filter((name) => forwardable(name) && !isSent(name));
}
