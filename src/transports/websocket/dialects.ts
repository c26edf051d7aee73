import type { ErrorEntry } from '../../base/errors.ts';

export type Message = Record<string, unknown>;

/** How a subprotocol spells the messages of `graphql-transport-ws`, which is all that the rest of us speaks. */
export interface Dialect {
  /** What a client's message amounts to. */
  read(message: Message): Message[];
  write(message: Message): Message[];
  /** The type of a message that carries a result. */
  resultType: string;
  /** What to say before closing on a client that is not let in. */
  refuse(error: ErrorEntry): Message[];
  /** What confirms a client's message, beyond the protocol's own answers. */
  confirm(message: Message): Message[];
  answersPings: boolean;
  /** Whether the client tells an operation's observer when its socket is closed for good. */
  reportsClose: boolean;
}

const current: Dialect = {
  read: (message) => [message],
  write: (message) => [message],
  resultType: 'next',
  refuse: () => [],
  confirm: () => [],
  answersPings: true,
  reportsClose: true,
};

/** subscriptions-transport-ws, as Dgraph's own clients speak it. */
const legacy: Dialect = {
  read({ type, id, payload }) {
    if (type === 'connection_init' || type === 'connection_terminate') return [{ type, payload }];
    if (type === 'ka') return [{ type: 'ping' }];
    if (type === 'stop') return [{ type: 'complete', id }];
    // A second start replaces the first. The client sends one when it reconnects with its start still queued.
    if (type === 'start')
      return [
        { type: 'complete', id },
        { type: 'subscribe', id, payload },
      ];
    return [{}];
  },
  write(message) {
    const { type, payload } = message;
    if (type === 'ping' || type === 'pong') return [{ type: 'ka' }];
    // The client watches for keep-alives only once it has had the first.
    if (type === 'connection_ack') return [message, { type: 'ka' }];
    return [type === 'error' ? { ...message, payload: (payload as ErrorEntry[])[0] } : message];
  },
  resultType: 'data',
  refuse: (payload) => [{ type: 'connection_error', payload }],
  confirm: ({ type, id }) => (type === 'stop' ? [{ id, type: 'complete' }] : []),
  answersPings: false,
  reportsClose: false,
};

/** By subprotocol, the preferred one first. */
export const DIALECTS = new Map([
  ['graphql-transport-ws', current],
  ['graphql-ws', legacy],
]);
