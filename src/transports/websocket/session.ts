import { refuseIfExpired, whenExpired } from '../../auth/expiry.ts';
import { type ErrorEntry, GatewayError } from '../../base/errors.ts';
import type { Operation } from '../../graphql/operation.ts';
import type { Pipeline } from '../../pipeline/pipeline.ts';
import { isLive, refusal, toJson } from '../../pipeline/result-feed.ts';
import { parseParams } from '../graphql/params.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Reporter } from '../reporter.ts';
import type { Channel } from './channel.ts';
import type { Message } from './dialects.ts';
import { type Handlers, Protocol } from './protocol.ts';
import type { SocketSettings } from './settings.ts';
import { SocketCall } from './socket-call.ts';
import { withInitPayload, withTrace } from './socket-headers.ts';

/** One client's socket, from its `connection_init` to its close. */
export class Session implements Handlers {
  readonly #settings: SocketSettings;
  readonly #pipeline: Pipeline;
  readonly #reporter: Reporter;
  readonly #channel: Channel;
  readonly #upgrade: Exchange;
  readonly #protocol: Protocol;
  readonly #budget: { polls: number };
  readonly #running = new Set<SocketCall>();
  /** The ids of those among them that write. */
  readonly #mutations = new Map<SocketCall, string>();
  #headers: Headers;
  #ending: Promise<void> | undefined;

  constructor(
    settings: SocketSettings,
    pipeline: Pipeline,
    reporter: Reporter,
    channel: Channel,
    upgrade: Exchange,
  ) {
    this.#settings = settings;
    this.#pipeline = pipeline;
    this.#reporter = reporter;
    this.#channel = channel;
    this.#upgrade = upgrade;
    this.#protocol = new Protocol(channel, this);
    this.#budget = { polls: settings.SUBSCRIPTION_MAX_POLLS };
    this.#headers = upgrade.request.headers;
  }

  serve(): void {
    this.#channel.listen(
      (message) => this.#protocol.receive(message),
      (error) => {
        const call = this.#connectionCall('close');
        call.trace.record(error);
        call.report();
      },
    );
  }

  async connect(payload: unknown): Promise<boolean> {
    const channel = this.#channel;
    this.#headers = withInitPayload(this.#headers, payload, this.#settings);
    const call = this.#connectionCall('connection_init');
    try {
      await this.#pipeline.admission.admit(call);
      refuseIfExpired(call.caller);
    } catch (thrown) {
      const error = GatewayError.from(thrown);
      call.trace.record(error);
      channel.sendRefusal(error.toEntry(call.trace.id));
      channel.fail(error);
    }
    call.report();
    if (channel.closed.aborted) return false;

    channel.startKeepAlive();
    const forgetExpiry = whenExpired(call.caller, (error) => this.#end(error));
    channel.closed.addEventListener('abort', forgetExpiry);
    return true;
  }

  run(id: string, payload: Message, signal: AbortSignal): Promise<ErrorEntry[] | undefined> {
    const call = new SocketCall(
      this.#reporter,
      this.#upgrade,
      withTrace(this.#headers, payload.extensions),
      signal,
    );
    this.#running.add(call);
    // An operation that is called off gives up its place at once, unless it is a write, which goes on.
    signal.addEventListener('abort', () => this.#mutations.has(call) || this.#running.delete(call));
    return this.#serveOperation(id, payload, call).finally(() => {
      this.#running.delete(call);
      this.#mutations.delete(call);
      call.report();
    });
  }

  async #serveOperation(id: string, payload: Message, call: SocketCall): Promise<ErrorEntry[] | undefined> {
    const { signal } = call;
    let operation: Operation | undefined;
    try {
      operation = await this.#prepare(payload, call);
      // The client sends what has no answer again, on its next connection.
      if (this.#ending) await this.#ending;
      signal.throwIfAborted();
      if (operation.type === 'mutation') this.#mutations.set(call, id);

      for await (const result of this.#pipeline.feed.resultsOf(operation, call, {
        signal,
        budget: this.#budget,
      })) {
        if (signal.aborted) break;
        if (!result.data) return result.errors;
        if (!this.#ending || !isLive(operation)) this.#channel.sendResult(id, toJson(result));
        call.report();
      }
      return undefined;
    } catch (thrown) {
      if (signal.aborted) {
        call.trace.root.mark('CALLER_GONE', 'cancelled');
        return undefined;
      }
      const error = GatewayError.from(thrown);
      const { errors } = refusal(error, call);
      if (!operation || !isLive(operation) || error.code === 'INTERNAL_ERROR') return errors;
      // No client subscribes again after an error message. All do after losing the socket.
      call.report();
      await this.#end(error);
      return undefined;
    }
  }

  async #prepare(payload: Message, call: SocketCall): Promise<Operation> {
    const { root } = call.trace;
    const limit = this.#settings.MAX_SUBSCRIPTIONS;
    if (this.#running.size > limit) {
      const message = `The socket already has ${limit} operations running (MAX_SUBSCRIPTIONS).`;
      throw new GatewayError('TOO_MANY_SUBSCRIPTIONS', message);
    }
    await this.#pipeline.admission.admit(call);
    return this.#pipeline.preparation.ofRequest(parseParams(payload), call, {
      span: root,
      onSelected: ({ label }) => {
        root.name += ` (${label})`;
      },
    });
  }

  #connectionCall(event: string): SocketCall {
    const call = new SocketCall(this.#reporter, this.#upgrade, this.#headers, this.#channel.closed);
    call.trace.root.name += ` (${event})`;
    return call;
  }

  /** Closes the socket once its mutations have their answers, since the client would send them again. */
  #end(error: GatewayError): Promise<void> {
    const answers = [...this.#mutations.values()].map((id) => this.#protocol.finished(id));
    this.#ending ??= Promise.all(answers).then(() => this.#channel.fail(error));
    return this.#ending;
  }
}
