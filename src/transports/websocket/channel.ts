import { toBytes, toText } from '../../base/bytes.ts';
import { ConnectionBuffer, slowReader } from '../../base/connection-buffer.ts';
import { type ErrorEntry, GatewayError } from '../../base/errors.ts';
import { isRecord, parseCallerJson } from '../../base/json.ts';
import { closeReason } from '../../pipeline/result-feed.ts';
import { CloseCode } from './close-codes.ts';
import type { Dialect, Message } from './dialects.ts';
import type { SocketSettings } from './settings.ts';

const MAX_REASON_BYTES = 123;
const MAX_UNANSWERED_PINGS = 2;

/** A client's socket: its dialect, its keep-alives, and the bounds on what comes in and what waits to go out. */
export class Channel {
  readonly buffer: ConnectionBuffer;
  readonly #socket: WebSocket;
  readonly #dialect: Dialect;
  readonly #settings: SocketSettings;
  readonly #closing = new AbortController();
  #inbox: Promise<void> = Promise.resolve();
  #unansweredPings = 0;
  #onAbandoned: (error: GatewayError) => void = () => {};

  constructor(socket: WebSocket, dialect: Dialect, settings: SocketSettings) {
    this.#socket = socket;
    this.#dialect = dialect;
    this.#settings = settings;
    this.buffer = new ConnectionBuffer(settings.SUBSCRIPTION_BUFFER_BYTES, () => socket.bufferedAmount);
    socket.binaryType = 'arraybuffer';
    socket.addEventListener('close', () => this.close(CloseCode.normal));
    socket.addEventListener('error', () => this.close(CloseCode.tryAgainLater));
  }

  /** Aborted as soon as either side closes, without waiting for the other to agree. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  /** Hands over the client's messages in order, each once the one before has been dealt with. */
  listen(
    receive: (message: Message, bytes: number) => Promise<void>,
    onAbandoned: (error: GatewayError) => void,
  ): void {
    this.#onAbandoned = onAbandoned;
    this.#socket.addEventListener('message', ({ data }) => {
      if (this.closed.aborted) return;
      this.#unansweredPings = 0;
      const bytes = typeof data === 'string' ? toBytes(data) : new Uint8Array(data);
      const { MAX_BODY_BYTES } = this.#settings;
      if (bytes.length > MAX_BODY_BYTES) {
        const message = `The message is larger than ${MAX_BODY_BYTES} bytes (MAX_BODY_BYTES).`;
        return this.abandon(new GatewayError('BODY_TOO_LARGE', message));
      }
      if (this.buffer.isOverfull) {
        const message = 'The client sends too fast or reads too slowly (SUBSCRIPTION_BUFFER_BYTES).';
        return this.abandon(new GatewayError('RECONNECT_REQUIRED', message));
      }

      // Waiting costs memory even for an empty message.
      const weight = bytes.length + 256;
      this.buffer.hold(weight);
      this.#inbox = this.#inbox
        .then(async () => {
          this.buffer.release(weight);
          const parsed = parseCallerJson(toText(bytes), 'The message');
          const sent = isRecord(parsed) ? parsed : {};
          for (const message of this.#dialect.read(sent)) {
            if (message.type === 'connection_terminate') this.close(CloseCode.normal);
            if (!this.closed.aborted) await receive(message, bytes.length);
          }
          for (const message of this.#dialect.confirm(sent)) this.#write(JSON.stringify(message));
        })
        .catch((thrown) => this.abandon(GatewayError.from(thrown)));
    });
  }

  startKeepAlive(): void {
    const timer = setInterval(() => {
      if (this.#dialect.answersPings && this.#unansweredPings++ >= MAX_UNANSWERED_PINGS)
        this.abandon(new GatewayError('RECONNECT_REQUIRED', 'The client does not answer pings.'));
      else this.send({ type: 'ping' });
    }, this.#settings.SUBSCRIPTION_KEEPALIVE_MS);
    this.closed.addEventListener('abort', () => clearInterval(timer));
  }

  send(message: Message): void {
    for (const spelled of this.#dialect.write(message)) this.#write(JSON.stringify(spelled));
  }

  /** The result goes in as text, because parsing it would round its Int64 values. */
  sendResult(id: string, json: string): void {
    this.#write(`{"id":${JSON.stringify(id)},"type":"${this.#dialect.resultType}","payload":${json}}`);
  }

  /** Tells an observer why it will get nothing more. As a result, since after an error no client subscribes again. */
  sendLastWords(id: string, error: ErrorEntry): void {
    if (!this.#dialect.reportsClose) this.sendResult(id, JSON.stringify({ errors: [error] }));
  }

  sendRefusal(error: ErrorEntry): void {
    for (const message of this.#dialect.refuse(error)) this.#write(JSON.stringify(message));
  }

  /** Closes for a reason that belongs to no operation, and so has not been reported yet. */
  abandon(error: GatewayError): void {
    if (!this.closed.aborted) this.#onAbandoned(error);
    this.fail(error);
  }

  fail(error: GatewayError): void {
    this.close(closeCodeOf(error), closeReason(error));
  }

  close(code: number, reason = ''): void {
    if (this.closed.aborted) return;
    this.#closing.abort();
    const { read } = new TextEncoder().encodeInto(reason, new Uint8Array(MAX_REASON_BYTES));
    this.#socket.close(code, reason.slice(0, read));
  }

  #write(text: string): void {
    if (this.closed.aborted || this.#socket.readyState !== WebSocket.OPEN) return;
    if (this.buffer.isOverfull) this.abandon(slowReader());
    else this.#socket.send(text);
  }
}

/** graphql-ws clients connect again after 4403, with new credentials, and after 1013. The others are final. */
function closeCodeOf({ code, status }: GatewayError): number {
  if (code === 'BAD_REQUEST') return CloseCode.badRequest;
  if (code === 'BODY_TOO_LARGE') return CloseCode.messageTooBig;
  if (code === 'INTERNAL_ERROR') return CloseCode.internalServerError;
  return status === 401 || status === 403 ? CloseCode.forbidden : CloseCode.tryAgainLater;
}
