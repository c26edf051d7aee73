import { CloseCode } from 'graphql-ws';
import { rateLimitedByAddress } from '../../pipeline/admit.ts';
import { requireListedOrigin } from '../http/cors.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Reply } from '../http/reply.ts';
import type { Respond } from '../http/serve.ts';
import { Channel } from './channel.ts';
import { DIALECTS } from './dialects.ts';
import { Session } from './session.ts';

/** Takes WebSocket upgrades, ahead of authentication: a browser's credentials come in its first message. */
export function orWebSocket(respond: Respond): Respond {
  const limitedUpgrade = rateLimitedByAddress(upgrade);
  return (exchange) =>
    exchange.request.headers.get('upgrade')?.toLowerCase() === 'websocket' && exchange.method === 'GET'
      ? limitedUpgrade(exchange)
      : respond(exchange);
}

function upgrade(exchange: Exchange): Reply {
  const { request, replyHeaders, trace } = exchange;
  // Over HTTP, a browser leaves these out for an origin that only `*` admits. On a socket it sends them.
  if (hasAmbientCredentials(request)) requireListedOrigin(exchange);

  const offered = request.headers.get('sec-websocket-protocol')?.split(/\s*,\s*/) ?? [];
  const [protocol = offered[0], dialect] = [...DIALECTS].find(([name]) => offered.includes(name)) ?? [];
  // Even an unknown one is echoed, or the client would fail the handshake and never see the reason.
  if (protocol) replyHeaders['sec-websocket-protocol'] = protocol;
  trace.root.name += ' (WebSocket)';

  const { 0: client, 1: server } = new WebSocketPair();
  server.accept();
  if (dialect) new Session(new Channel(server, dialect, exchange.runtime.config), exchange).serve();
  else server.close(CloseCode.SubprotocolNotAcceptable, `Use ${[...DIALECTS.keys()].join(' or ')}.`);
  return { status: 101, body: null, webSocket: client };
}

function hasAmbientCredentials({ headers, cf }: Request): boolean {
  const certificate = (cf as IncomingRequestCfProperties | undefined)?.tlsClientAuth;
  return headers.has('cookie') || headers.has('authorization') || certificate?.certPresented === '1';
}
