import { refuseIfExpired, whenExpired } from '../../auth/expiry.ts';
import { type ErrorEntry, GatewayError } from '../../base/errors.ts';
import { isOutage, outOfSubrequests } from '../../dgraph/live/queries.ts';
import type { Operation } from '../../graphql/operation.ts';
import type { Pipeline } from '../../pipeline/pipeline.ts';
import type { PrepareOptions } from '../../pipeline/prepare.ts';
import { type Connection, isLive, refusal, toJson } from '../../pipeline/result-feed.ts';
import { parseParams } from '../graphql/params.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Reporter } from '../reporter.ts';
import type { Channel } from './channel.ts';
import { type Handlers, Protocol, type Subscribe } from './protocol.ts';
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
  readonly #connection: Connection;
  /** With their ids. */
  readonly #running = new Map<SocketCall, string>();
  /** Those among them that write. Each settles once the socket may close without the client repeating a write. */
  readonly #mutations = new Map<SocketCall, PromiseWithResolvers<void>>();
  #headers: Headers;
  /** The header for Dgraph's token, as it was known at `connection_init`. */
  #tokenHeader: string | undefined;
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
    this.#connection = { polls: settings.SUBSCRIPTION_MAX_POLLS, buffer: channel.buffer };
    this.#headers = upgrade.request.headers;
  }

  serve(): void {
    this.#channel.listen(
      (message, bytes) => this.#protocol.receive(message, bytes),
      (error) => {
        const call = this.#connectionCall('close');
        call.trace.record(error);
        call.report();
      },
    );
  }

  async connect(payload: unknown): Promise<boolean> {
    const channel = this.#channel;
    this.#tokenHeader = await this.#pipeline.admission.tokenHeader(this.#upgrade);
    this.#headers = withInitPayload(this.#headers, payload, this.#tokenHeader, this.#settings);
    const call = this.#connectionCall('connection_init');
    try {
      await this.#pipeline.admission.admit(call);
      refuseIfExpired(call.caller);
    } catch (thrown) {
      const error = errorOf(thrown, call);
      call.trace.record(error);
      channel.sendRefusal(error.toEntry(call.trace.id));
      channel.fail(error);
    }
    call.report();
    if (channel.closed.aborted) return false;

    channel.startKeepAlive();
    const forgetExpiry = whenExpired(call.caller, (error) => {
      for (const [running, id] of this.#running)
        if (!this.#mutations.has(running)) channel.sendLastWords(id, error.toEntry(running.trace.id));
      void this.#end(error);
    });
    channel.closed.addEventListener('abort', forgetExpiry);
    return true;
  }

  run(request: Subscribe, signal: AbortSignal): Promise<ErrorEntry[] | undefined> {
    const { id, payload } = request;
    const call = new SocketCall(
      this.#reporter,
      this.#upgrade,
      withTrace(this.#headers, payload.extensions),
      signal,
    );
    this.#running.set(call, id);
    // An operation that is called off gives up its place at once, unless it is a write, which goes on.
    signal.addEventListener('abort', () => this.#mutations.has(call) || this.#running.delete(call));
    return this.#serveOperation(request, call).finally(() => {
      this.#channel.buffer.letGo(call);
      this.#running.delete(call);
      // The id of one that was called off may belong to another by now.
      this.#mutations.get(call)?.resolve(signal.aborted ? undefined : this.#protocol.finished(id));
      this.#mutations.delete(call);
      call.report();
    });
  }

  async #serveOperation(request: Subscribe, call: SocketCall): Promise<ErrorEntry[] | undefined> {
    const { id } = request;
    const { signal } = call;
    let type: Operation['type'] | undefined;
    let isSubscription = false;
    try {
      if (call.invocation.isNearlySpent) throw outOfSubrequests();
      const operation = await this.#prepare(request, call, (selected) => {
        type = selected.type;
        call.trace.root.name += ` (${selected.label})`;
      });
      isSubscription = isLive(operation);
      // The client sends what has no answer again, on its next connection.
      if (this.#ending) await this.#ending;
      signal.throwIfAborted();
      if (operation.type === 'mutation') this.#mutations.set(call, Promise.withResolvers());

      let lastErrors: ErrorEntry[] | undefined;
      await this.#pipeline.feed.run(operation, call, { signal, connection: this.#connection }, (result) => {
        if (signal.aborted) return;
        if (!result.data) lastErrors = result.errors;
        else if (!this.#ending || !isSubscription) this.#channel.sendResult(id, toJson(result));
        call.report();
      });
      return lastErrors;
    } catch (thrown) {
      if (signal.aborted) {
        call.trace.root.mark('CALLER_GONE', 'cancelled');
        return undefined;
      }
      const error = errorOf(thrown, call);
      const { errors } = refusal(error, call);
      // No client subscribes again after an error message. All do after losing the socket.
      const mustReconnect = isSubscription
        ? error.code !== 'INTERNAL_ERROR'
        : error.code === 'RECONNECT_REQUIRED' || (type === 'subscription' && isOutage(error));
      if (!mustReconnect) return errors;
      call.report();
      // A mutation that ends here was never applied, so the socket need not wait for it.
      this.#mutations.get(call)?.resolve();
      await this.#end(error);
      return undefined;
    }
  }

  async #prepare(
    { payload, bytes }: Subscribe,
    call: SocketCall,
    onSelected: PrepareOptions['onSelected'],
  ): Promise<Operation> {
    const limit = this.#settings.MAX_SUBSCRIPTIONS;
    if (this.#running.size > limit) {
      const message = `The socket already has ${limit} operations running (MAX_SUBSCRIPTIONS).`;
      throw new GatewayError('TOO_MANY_SUBSCRIPTIONS', message);
    }
    const { buffer } = this.#channel;
    buffer.keep(call, bytes);
    const { admission, preparation } = this.#pipeline;
    await admission.admit(call);
    // The token in `connection_init` was not recognised then, and the operation would run without it.
    if (((await admission.tokenHeader(call)) ?? this.#tokenHeader) !== this.#tokenHeader)
      throw new GatewayError('RECONNECT_REQUIRED', "The header for Dgraph's token has changed.");
    const operation = await preparation.ofRequest(parseParams(payload), call, {
      span: call.trace.root,
      onSelected,
    });
    // Written out, a small message can be large.
    buffer.keep(call, Math.max(0, operation.reading.tree.size.characters + operation.text.length - bytes));
    return operation;
  }

  #connectionCall(event: string): SocketCall {
    const call = new SocketCall(this.#reporter, this.#upgrade, this.#headers, this.#channel.closed);
    call.trace.root.name += ` (${event})`;
    return call;
  }

  /** Closes the socket once its mutations have their answers, since the client would send them again. */
  #end(error: GatewayError): Promise<void> {
    const answers = [...this.#mutations.values()].map(({ promise }) => promise);
    this.#ending ??= Promise.all(answers).then(() => this.#channel.fail(error));
    return this.#ending;
  }
}

/** A connection without subrequests is of no more use, whichever step found that out, the app's own hook included. */
function errorOf(thrown: unknown, { invocation }: SocketCall): GatewayError {
  const error = GatewayError.from(thrown);
  const cause = invocation.explain(error.details.cause ?? error);
  return cause instanceof GatewayError && cause.code === 'TOO_MANY_SUBREQUESTS' ? outOfSubrequests() : error;
}
