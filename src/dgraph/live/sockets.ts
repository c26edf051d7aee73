import { toBytes } from '../../base/bytes.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import type { SubscriptionSettings } from '../../config/subscription-settings.ts';
import type { AclSession } from '../cluster/acl.ts';
import type { Alpha, AlphaPool } from '../cluster/alphas.ts';
import type { Upstream } from '../cluster/upstream.ts';
import { DgraphFailure } from '../errors/failure.ts';
import { MalformedReply, type Members, splitWhole } from '../replies/envelope.ts';
import { type LiveRequest, SUBSCRIPTION_ID, startMessage } from './request.ts';

const DATA = { head: `{"id":"${SUBSCRIPTION_ID}","payload":`, tail: ',"type":"data"}' };
const SIGN_OF_LIFE = /^\{"type":"(ka|connection_ack)"\}$/;
const TAIL_BYTES = 64 * 1024;

/** Why a socket ended: `deliver` wanted no more, the connection broke as when an Alpha dies, or anything else. */
export type Ending = 'unwanted' | 'broken' | 'over';

export type LiveSettings = DgraphSettings & SubscriptionSettings;

/** Opens Dgraph's own subscription sockets. */
export class LiveSockets {
  readonly #settings: LiveSettings;
  readonly #upstream: Upstream;
  readonly #alphas: AlphaPool;
  readonly #acl: AclSession | undefined;

  constructor(settings: LiveSettings, upstream: Upstream, alphas: AlphaPool, acl: AclSession | undefined) {
    this.#settings = settings;
    this.#upstream = upstream;
    this.#alphas = alphas;
    this.#acl = acl;
  }

  /**
   * Delivers the results that Dgraph pushes for one subscription, on a socket of its own. It ends at the first thing that
   * is not a clean result, without saying why: Dgraph's socket flattens its errors, and HTTP tells them properly.
   */
  async relay(
    request: LiveRequest,
    call: Call,
    signal: AbortSignal,
    deliver: (members: Members) => Promise<Ending | undefined>,
  ): Promise<Ending> {
    const alpha = this.#alphas.pick(call);
    const opened = alpha && (await this.#open(alpha, request, call, signal));
    if (!alpha || !opened) return 'over';

    const { socket, start } = opened;
    // Each result replaces the last, so only the newest is kept.
    let newest: string | undefined;
    let ending: Ending | undefined = signal.aborted ? 'over' : undefined;
    let isAnswering = true;
    let wake = () => {};
    const endAs = (reason: Ending) => {
      ending ??= reason;
      wake();
    };
    const end = () => endAs('over');
    const keepAlive = setInterval(() => {
      const isPassedOver = alpha.outage && this.#alphas.hasHealthyOtherThan([alpha]);
      if (ending || !isAnswering || isPassedOver) return end();
      isAnswering = false;
      socket.send('{"type":"ka"}');
    }, this.#settings.SUBSCRIPTION_KEEPALIVE_MS);

    signal.addEventListener('abort', end);
    socket.addEventListener('close', ({ wasClean }) => endAs(wasClean ? 'over' : 'broken'));
    socket.addEventListener('error', () => endAs('broken'));
    socket.addEventListener('message', ({ data }) => {
      isAnswering = true;
      const message = String(data).trimEnd();
      if (SIGN_OF_LIFE.test(message)) return;
      if (!message.startsWith(DATA.head) || !message.endsWith(DATA.tail)) return end();
      newest = message.slice(DATA.head.length, -DATA.tail.length);
      wake();
    });

    const deliverNewest = async () => {
      const members = splitWhole(toBytes(newest as string), TAIL_BYTES);
      newest = undefined;
      const outcome = members.errors || !members.data ? 'over' : await deliver(members);
      if (outcome === 'unwanted' || !ending) ending = outcome;
    };

    try {
      socket.accept();
      if (ending) return ending;
      // Dgraph would let this payload override the headers, and count it against its limit on a message.
      socket.send('{"type":"connection_init","payload":{}}');
      socket.send(start);
      while (!ending) {
        if (newest !== undefined) await deliverNewest();
        else
          await new Promise<void>((resolve) => {
            wake = resolve;
          });
      }
      return ending;
    } catch (error) {
      if (error instanceof MalformedReply) return 'over';
      throw error;
    } finally {
      clearInterval(keepAlive);
      signal.removeEventListener('abort', end);
      socket.close(1000);
    }
  }

  async #open(
    alpha: Alpha,
    request: LiveRequest,
    call: Call,
    signal: AbortSignal,
  ): Promise<{ socket: WebSocket; start: string } | undefined> {
    let accessToken: string | undefined;
    try {
      accessToken = await this.#acl?.token(call);
    } catch (error) {
      if (error instanceof DgraphFailure) return undefined;
      throw error;
    }
    const credentials = { ...call.forwarded, ...this.#upstream.credentials(accessToken) };
    const start = await startMessage(request, credentials);

    await call.invocation.enter('call', signal);
    // Not AbortSignal.timeout, which would cut the socket once it is open.
    const handshake = new AbortController();
    const timer = setTimeout(() => handshake.abort(), this.#settings.DGRAPH_TIMEOUT_MS);
    try {
      const { webSocket: socket, body } = await this.#upstream.fetch(call, `${alpha.url}/graphql`, {
        headers: {
          ...credentials,
          ...call.trace.headersFor(call.trace.root),
          'x-request-id': call.requestId,
          upgrade: 'websocket',
          'sec-websocket-protocol': 'graphql-ws',
        },
        signal: handshake.signal,
      });
      if (socket) return { socket, start };
      await body?.cancel();
    } catch {
      // The read that follows finds out what is wrong, and reports it.
    } finally {
      clearTimeout(timer);
      call.invocation.leave('call');
    }
    return undefined;
  }
}
