import type { Caller } from '../../auth/caller.ts';
import { claimAt } from '../../auth/claims.ts';
import { GatewayError } from '../../base/errors.ts';
import { toJsonValue } from '../../base/json.ts';
import type { LimitSettings } from '../../config/limit-settings.ts';
import type { HandlerRoute, Route } from '../../config/route.ts';
import { toEnvelope } from '../../graphql/result.ts';
import { checkAccess } from '../../pipeline/access.ts';
import type { Pipeline } from '../../pipeline/pipeline.ts';
import { replyFromCache } from '../http/conditional.ts';
import type { Cors } from '../http/cors.ts';
import type { Exchange } from '../http/exchange.ts';
import { type Reply, routeStatusOf } from '../http/reply.ts';
import type { RouteDocument } from './document.ts';
import type { replyOfHandler } from './handler.ts';
import { readInput } from './input.ts';
import { parseRouteBody, readRouteBody } from './input-sources.ts';

/** `defineRoute` attaches the code that runs a handler, so that it stays out of the bundle of a Worker without routes. */
export const SERVE = Symbol('serve');
export type ServedRoute = HandlerRoute & { [SERVE]: typeof replyOfHandler };

/** Answers the named routes. */
export class RouteResponder {
  readonly #settings: LimitSettings;
  readonly #pipeline: Pipeline;
  readonly #cors: Cors;

  constructor(settings: LimitSettings, pipeline: Pipeline, cors: Cors) {
    this.#settings = settings;
    this.#pipeline = pipeline;
    this.#cors = cors;
  }

  async runHandler(route: ServedRoute, exchange: Exchange): Promise<Reply | Response> {
    const sent = await this.#receive(route, exchange);
    // Without `input`, the body is the handler's alone, and may be anything.
    const input = route.input ? await this.#inputOf(route, sent, exchange) : {};
    return route[SERVE](route, input, sent, exchange, this.#pipeline);
  }

  async runDocument(route: Route, document: RouteDocument, exchange: Exchange): Promise<Reply> {
    const input = await this.#inputOf(route, await this.#receive(route, exchange), exchange);
    // Claims come last, so that nothing can override them.
    const values = { ...(route.variables?.(input) ?? input), ...boundClaims(route, exchange.caller) };
    const declared = Object.entries(values).filter(([name]) => document.declared.has(name));
    const variables = toJsonValue(Object.fromEntries(declared)) as Record<string, unknown>;
    const result = await document.run(variables, route.cache, exchange, this.#pipeline);
    const notModified = replyFromCache(exchange, result);
    if (notModified) return notModified;
    if (result.data && result.errors.length === 0) return { status: 200, body: [result.data] };
    const status = result.error ? routeStatusOf(result.error) : (result.appError?.status ?? 400);
    return { status, body: toEnvelope(result) };
  }

  /** Lets the caller in, and only then reads her body. */
  async #receive(route: Route, exchange: Exchange): Promise<Uint8Array | undefined> {
    const { admission, rateLimit, schemas } = this.#pipeline;
    await (route.authenticate === false ? rateLimit.charge(exchange) : admission.admit(exchange));
    await checkAccess(route, exchange, schemas);
    return readRouteBody(exchange, this.#settings.MAX_BODY_BYTES, this.#cors);
  }

  async #inputOf(
    { input }: Route,
    sent: Uint8Array | undefined,
    exchange: Exchange,
  ): Promise<Record<string, unknown>> {
    return readInput(exchange, await parseRouteBody(sent, exchange, this.#settings.MAX_BODY_BYTES), input);
  }
}

function boundClaims({ claims: bindings = {} }: Route, { claims }: Caller): Record<string, unknown> {
  const bound = Object.entries(bindings).map(([variable, claim]) => {
    const path = [claim].flat();
    const value = claimAt(claims, path);
    // Dgraph would drop a condition on a missing value, and DQL takes an empty one for missing.
    if (value !== undefined && value !== null && value !== '') return [variable, value];
    throw new GatewayError(
      'FORBIDDEN',
      `This route needs the claim "${path.join('.')}", which the caller lacks.`,
    );
  });
  return Object.fromEntries(bound);
}
