import { GatewayError, quoted } from '../../base/errors.ts';
import type { AccessSettings } from '../../config/access-settings.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import { isListed, type OriginPattern } from '../../config/origins.ts';
import type { Forwarding } from '../../pipeline/forwarding.ts';
import type { Exchange } from './exchange.ts';
import type { Reply } from './reply.ts';

const ALLOWED_HEADERS = [
  'accept, authorization, content-encoding, content-type, if-none-match, x-api-key, x-request-id',
  'baggage, sentry-trace, traceparent, tracestate',
  'apollo-require-preflight, apollographql-client-name, apollographql-client-version',
];
const EXPOSED_HEADERS =
  'cache-status, etag, retry-after, server-timing, x-request-id, x-sentry-rate-limits, x-trace-id';
const PREFLIGHT_SECONDS = '86400';

type CorsSettings = Pick<AccessSettings, 'CORS_ORIGINS' | 'CORS_HEADERS'> &
  Pick<DgraphSettings, 'FORWARD_HEADERS'>;

export class Cors {
  readonly #origins: readonly OriginPattern[];
  readonly #allowedHeaders: string;
  readonly #forwarding: Forwarding;

  constructor({ CORS_ORIGINS, CORS_HEADERS, FORWARD_HEADERS }: CorsSettings, forwarding: Forwarding) {
    this.#forwarding = forwarding;
    this.#origins = CORS_ORIGINS;
    this.#allowedHeaders = [ALLOWED_HEADERS, CORS_HEADERS, FORWARD_HEADERS].flat().join(', ');
  }

  /** Prepares the CORS headers of whatever reply follows, and refuses an origin that is not allowed. */
  checkOrigin(exchange: Exchange): void {
    const { request, replyHeaders } = exchange;
    const origin = request.headers.get('origin');
    if (origin === null) return;

    const patterns = this.#origins;
    if (isListed(origin, patterns)) {
      replyHeaders['access-control-allow-origin'] = origin;
      replyHeaders['access-control-allow-credentials'] = 'true';
    } else if (patterns.includes('*')) {
      replyHeaders['access-control-allow-origin'] = '*';
    } else if (origin === exchange.url.origin) {
      return;
    } else {
      throw notAllowed(origin);
    }
    replyHeaders['access-control-expose-headers'] = EXPOSED_HEADERS;
    replyHeaders['timing-allow-origin'] = replyHeaders['access-control-allow-origin'];
  }

  /** For requests that a browser sends with cookies and without a preflight: there, `*` is not enough. */
  requireListedOrigin(exchange: Exchange): void {
    const { headers } = exchange.request;
    const origin = headers.get('origin');
    if (origin === null) {
      if (/^(cross|same)-site$/.test(headers.get('sec-fetch-site') ?? '')) throw notAllowed('null');
    } else if (origin !== exchange.url.origin && !isListed(origin, this.#origins)) {
      throw notAllowed(origin);
    }
  }

  /** A preflight carries no trace headers, so each would be a trace of its own. Only a refused one is worth that. */
  isAllowedPreflight({ method, headers }: Request): boolean {
    if (method !== 'OPTIONS' || !headers.has('access-control-request-method')) return false;
    return this.#origins.includes('*') || isListed(headers.get('origin') ?? '', this.#origins);
  }

  async answerOptions(exchange: Exchange, methods: string): Promise<Reply> {
    const { request, replyHeaders } = exchange;
    replyHeaders.allow = methods;
    if (request.headers.has('access-control-request-method') && replyHeaders['access-control-allow-origin']) {
      replyHeaders['access-control-allow-methods'] = methods;
      const tokenHeader = await this.#forwarding.tokenHeader(exchange);
      replyHeaders['access-control-allow-headers'] =
        this.#allowedHeaders + (tokenHeader ? `, ${tokenHeader}` : '');
      replyHeaders['access-control-max-age'] = PREFLIGHT_SECONDS;
    }
    return { status: 204, body: null };
  }
}

function notAllowed(origin: string): GatewayError {
  return new GatewayError(
    'ORIGIN_NOT_ALLOWED',
    `The origin ${quoted(origin)} is not listed in CORS_ORIGINS.`,
  );
}
