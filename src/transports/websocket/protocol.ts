import { type ExecutionArgs, type GraphQLFormattedError, parse } from 'graphql';
import { GRAPHQL_TRANSPORT_WS_PROTOCOL, makeServer } from 'graphql-ws';
import { type ErrorEntry, GatewayError } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import type { Channel } from './channel.ts';
import type { Message } from './dialects.ts';

/** What a socket is for, apart from its protocol. */
export interface Handlers {
  /** Resolves to false once it has closed the socket. */
  connect(payload: unknown): Promise<boolean>;
  /** Sends an operation's results, and resolves to the errors that end it, if any. It never rejects. */
  run(id: string, payload: Message, signal: AbortSignal): Promise<ErrorEntry[] | undefined>;
}

// The library reads a document only to choose between `execute` and `subscribe`. Every operation takes the
// second, which can be cancelled.
const ANY_SUBSCRIPTION = parse('subscription { any }');

const server = makeServer<Message, Handlers>({
  onConnect: ({ extra, connectionParams }) => extra.connect(connectionParams),
  onSubscribe: ({ extra }, id, payload) =>
    ({
      document: ANY_SUBSCRIPTION,
      contextValue: lifetimeOf((signal) => extra.run(id, { ...payload }, signal)),
    }) as ExecutionArgs,
  subscribe: ({ contextValue }) => contextValue as AsyncIterableIterator<never>,
  // The library keeps nothing of an error but its message.
  onError: (_context, _id, _payload, errors) =>
    errors.flatMap(({ cause }) => (cause as Error).cause as GraphQLFormattedError[]),
});

/** Runs graphql-ws's state machine on a channel. */
export class Protocol {
  /** Each settles when the library has sent its operation's last message and forgotten its id. */
  readonly #operations = new Map<unknown, Promise<void>>();
  readonly #channel: Channel;
  #handle: (message: string) => Promise<void> = async () => {};

  constructor(channel: Channel, handlers: Handlers) {
    this.#channel = channel;
    const onClosed = server.opened(
      {
        protocol: GRAPHQL_TRANSPORT_WS_PROTOCOL,
        send: (text) => channel.send(JSON.parse(text)),
        close: (code = 1000, reason) => channel.close(code, reason),
        onMessage: (handle) => {
          this.#handle = handle;
        },
      },
      handlers,
    );
    channel.closed.addEventListener('abort', () => void onClosed());
  }

  async receive(message: Message): Promise<void> {
    const { type, id, payload } = message;
    if (type === 'connection_ack' || type === 'next' || type === 'error')
      throw new GatewayError('BAD_REQUEST', `Only a server may send "${type}".`);
    // The library insists on a query, which a request for a trusted document doesn't have.
    if (type === 'subscribe' && isRecord(payload)) payload.query ??= '';
    // It takes a parsed message too, which keeps the digits of our numbers.
    const handling = this.#handle(message as unknown as string);
    if (type === 'subscribe' && !this.#operations.has(id)) {
      const settled = handling.catch((thrown) => this.#channel.abandon(GatewayError.from(thrown)));
      this.#operations.set(
        id,
        settled.then(() => void this.#operations.delete(id)),
      );
      return;
    }
    await handling;
    // Otherwise the end of this operation would take with it a new one that has the same id.
    if (type === 'complete') await this.#operations.get(id);
  }

  async finished(id: string): Promise<void> {
    await this.#operations.get(id);
  }
}

/** An iterator that yields nothing and lasts as long as the work. Results go past the library, as text. */
function lifetimeOf(
  work: (signal: AbortSignal) => ReturnType<Handlers['run']>,
): AsyncIterableIterator<never> {
  const controller = new AbortController();
  const cancelled = Promise.withResolvers<undefined>();
  const done = { done: true, value: undefined } as const;
  const running = work(controller.signal);
  const iterator: AsyncIterableIterator<never> = {
    [Symbol.asyncIterator]: () => iterator,
    async next() {
      const errors = await Promise.race([running, cancelled.promise]);
      if (errors) throw new Error('The operation ended with errors.', { cause: errors });
      return done;
    },
    async return() {
      cancelled.resolve(undefined);
      controller.abort();
      return done;
    },
  };
  return iterator;
}
