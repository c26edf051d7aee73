import type { Pipeline } from '../../pipeline/pipeline.ts';
import type { Cors } from '../http/cors.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Respond } from '../http/server.ts';
import type { Reporter } from '../reporter.ts';
import { Channel } from './channel.ts';
import { CloseCode } from './close-codes.ts';
import { DIALECTS } from './dialects.ts';
import { Session } from './session.ts';
import type { SocketSettings } from './settings.ts';

export function isUpgrade({ headers, method }: Exchange): boolean {
  return headers.get('upgrade')?.toLowerCase() === 'websocket' && method === 'GET';
}

/** An upgrade is limited by address and not yet authenticated: a browser's credentials come in its first message. */
export function socketEndpoint(
  settings: SocketSettings,
  pipeline: Pipeline,
  reporter: Reporter,
  cors: Cors,
): Respond {
  return async (exchange) => {
    await pipeline.rateLimit.charge(exchange);
    const { request, replyHeaders, trace } = exchange;
    // Over HTTP, a browser leaves these out for an origin that only `*` admits. On a socket it sends them.
    if (hasAmbientCredentials(request)) cors.requireListedOrigin(exchange);

    const offered =
      request.headers
        .get('sec-websocket-protocol')
        ?.split(',')
        .map((name) => name.trim()) ?? [];
    const [protocol = offered[0], dialect] = [...DIALECTS].find(([name]) => offered.includes(name)) ?? [];
    // Even an unknown one is echoed, or the client would fail the handshake and never see the reason.
    if (protocol) replyHeaders['sec-websocket-protocol'] = protocol;
    trace.root.name += ' (WebSocket)';

    const { 0: client, 1: server } = new WebSocketPair();
    server.accept();
    if (dialect)
      new Session(settings, pipeline, reporter, new Channel(server, dialect, settings), exchange).serve();
    else server.close(CloseCode.subprotocolNotAcceptable, `Use ${[...DIALECTS.keys()].join(' or ')}.`);
    return { status: 101, body: null, webSocket: client };
  };
}

function hasAmbientCredentials({ headers, cf }: Request): boolean {
  const certificate = (cf as IncomingRequestCfProperties | undefined)?.tlsClientAuth;
  return headers.has('cookie') || headers.has('authorization') || certificate?.certPresented === '1';
}
