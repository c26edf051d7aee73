import type { Context } from 'hono';
import { GatewayError } from '../../base/errors.ts';
import type { Reporter } from '../reporter.ts';
import type { Cors } from './cors.ts';
import { Exchange } from './exchange.ts';
import { adoptResponse, errorReply, type Reply, toResponse } from './reply.ts';

export type Respond = (exchange: Exchange) => Promise<Reply | Response>;

/** What a request's path and method lead to. */
export interface Match {
  route: string;
  /** The value of an `Allow` header. */
  allow: string;
  /** Absent when the route doesn't take the method. */
  respond: Respond | undefined;
  canSample: boolean | undefined;
}

/** What every request gets: a request id, a trace, CORS and one place that renders errors. */
export class Server {
  readonly #reporter: Reporter;
  readonly #cors: Cors;
  readonly #problems: readonly string[];

  /** While the settings have `problems`, no request is served. */
  constructor(reporter: Reporter, cors: Cors, problems: readonly string[]) {
    this.#reporter = reporter;
    this.#cors = cors;
    this.#problems = problems;
  }

  handle(context: Context, match?: Match): Promise<Response> {
    const canSample = match?.canSample ?? !this.#cors.isAllowedPreflight(context.req.raw);
    const exchange = new Exchange(context, this.#reporter, match?.route, canSample);
    const response = this.#answer(exchange, match);
    // When a caller hangs up, the runtime would drop the request on the spot, with its trace and its log line.
    exchange.keepAlive(response);
    return response;
  }

  requireValidSettings(): void {
    if (this.#problems.length > 0)
      throw new GatewayError('INVALID_SETTINGS', `Invalid settings: ${this.#problems.join('; ')}.`);
  }

  async #answer(exchange: Exchange, match: Match | undefined): Promise<Response> {
    let reply: Reply | Response;
    try {
      reply = await this.#dispatch(exchange, match);
    } catch (thrown) {
      reply = errorReply(exchange, GatewayError.from(thrown));
    }
    return reply instanceof Response ? adoptResponse(exchange, reply) : toResponse(exchange, reply);
  }

  async #dispatch(exchange: Exchange, match: Match | undefined): Promise<Reply | Response> {
    try {
      this.#cors.checkOrigin(exchange);
    } catch (refusal) {
      // When CORS_ORIGINS itself is wrong, the settings are the cause to name.
      if (this.#problems.length === 0) throw refusal;
    }
    if (match && exchange.method === 'OPTIONS') return this.#cors.answerOptions(exchange, match.allow);
    this.requireValidSettings();
    if (!match) throw new GatewayError('NOT_FOUND', 'There is no route at this path.');

    const { respond, allow } = match;
    if (respond) return respond(exchange);
    throw new GatewayError('METHOD_NOT_ALLOWED', `This route takes ${allow}.`, { headers: { allow } });
  }
}
