import { type ErrorEntry, GatewayError } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import type { Channel } from './channel.ts';
import { CloseCode } from './close-codes.ts';
import type { Message } from './dialects.ts';

const INITIALISATION_TIMEOUT_MS = 3000;

/** A client's request for an operation of any type. */
export interface Subscribe {
  id: string;
  payload: Message;
  /** The size of its message. */
  bytes: number;
}

/** What a socket is for, apart from its protocol. */
export interface Handlers {
  /** Resolves to false once it has closed the socket. */
  connect(payload: unknown): Promise<boolean>;
  /** Sends an operation's results, and resolves to the errors that end it, if any. It never rejects. */
  run(request: Subscribe, signal: AbortSignal): Promise<ErrorEntry[] | undefined>;
}

interface Running {
  controller: AbortController;
  /** Settles when the operation's last message has been sent. */
  finished: Promise<void>;
}

/** The state machine of GraphQL over WebSocket. The channel hands it one message at a time. */
export class Protocol {
  readonly #channel: Channel;
  readonly #handlers: Handlers;
  readonly #operations = new Map<string, Running>();
  readonly #initialisationTimer: ReturnType<typeof setTimeout>;
  #isInitialised = false;

  constructor(channel: Channel, handlers: Handlers) {
    this.#channel = channel;
    this.#handlers = handlers;
    this.#initialisationTimer = setTimeout(
      () => channel.close(CloseCode.initialisationTimeout, 'Connection initialisation timeout'),
      INITIALISATION_TIMEOUT_MS,
    );
    channel.closed.addEventListener('abort', () => {
      clearTimeout(this.#initialisationTimer);
      for (const id of this.#operations.keys()) this.#cancel(id);
    });
  }

  async receive({ type, id, payload }: Message, bytes: number): Promise<void> {
    switch (type) {
      case 'connection_init':
        return this.#initialise(optionalObject(payload, 'payload'));
      case 'ping':
        return this.#channel.send({ type: 'pong', payload: optionalObject(payload, 'payload') });
      case 'pong':
        optionalObject(payload, 'payload');
        return;
      case 'subscribe':
        return this.#subscribe({ id: checkedId(id), payload: checkedRequest(payload), bytes });
      case 'complete':
        return this.#cancel(checkedId(id));
      case 'connection_ack':
      case 'next':
      case 'error':
        throw badMessage(`Only a server may send "${type}".`);
      default:
        throw badMessage('The message must be an object with a known "type".');
    }
  }

  async finished(id: string): Promise<void> {
    await this.#operations.get(id)?.finished;
  }

  async #initialise(payload: Message | undefined): Promise<void> {
    if (this.#isInitialised)
      return this.#channel.close(CloseCode.tooManyInitialisations, 'Too many initialisation requests');
    this.#isInitialised = true;
    clearTimeout(this.#initialisationTimer);
    if (await this.#handlers.connect(payload)) this.#channel.send({ type: 'connection_ack' });
  }

  #subscribe(request: Subscribe): void {
    const { id } = request;
    const channel = this.#channel;
    if (!this.#isInitialised) channel.close(CloseCode.unauthorized, 'Unauthorized');
    else if (this.#operations.has(id))
      channel.close(CloseCode.subscriberAlreadyExists, `Subscriber for ${id} already exists`);
    else {
      const controller = new AbortController();
      this.#operations.set(id, { controller, finished: this.#run(request, controller.signal) });
    }
  }

  async #run(request: Subscribe, signal: AbortSignal): Promise<void> {
    const { id } = request;
    const errors = await this.#handlers.run(request, signal);
    // The id of a cancelled operation may belong to a new one by now.
    if (signal.aborted) return;
    this.#operations.delete(id);
    this.#channel.send(errors ? { id, type: 'error', payload: errors } : { id, type: 'complete' });
  }

  #cancel(id: string): void {
    this.#operations.get(id)?.controller.abort();
    this.#operations.delete(id);
  }
}

function checkedId(id: unknown): string {
  if (typeof id !== 'string' || !id) throw badMessage('The message needs an "id" that is a string.');
  return id;
}

/** A request for a trusted document may leave `query` out. */
function checkedRequest(payload: unknown): Message {
  if (!isRecord(payload)) throw badMessage('"payload" must be an object.');
  for (const name of ['query', 'operationName'])
    if (typeof (payload[name] ?? '') !== 'string') throw badMessage(`"${name}" must be a string.`);
  for (const name of ['variables', 'extensions']) optionalObject(payload[name], name);
  return payload;
}

function optionalObject(value: unknown, name: string): Message | undefined {
  if (value === undefined || value === null) return undefined;
  if (!isRecord(value)) throw badMessage(`"${name}" must be an object.`);
  return value;
}

function badMessage(message: string): GatewayError {
  return new GatewayError('BAD_REQUEST', message);
}
