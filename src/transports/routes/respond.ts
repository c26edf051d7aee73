import type { Caller } from '../../auth/caller.ts';
import { claimAt } from '../../auth/claims.ts';
import { GatewayError } from '../../base/errors.ts';
import { toJsonValue } from '../../base/json.ts';
import type { LimitSettings } from '../../config/limit-settings.ts';
import type { Route } from '../../config/route.ts';
import { type Result, toEnvelope } from '../../graphql/result.ts';
import { checkAccess } from '../../pipeline/access.ts';
import type { Pipeline } from '../../pipeline/pipeline.ts';
import { replyFromCache } from '../http/conditional.ts';
import type { Cors } from '../http/cors.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Reply } from '../http/reply.ts';
import type { RouteDocument } from './document.ts';
import { readInput } from './input.ts';
import { readRouteBody } from './input-sources.ts';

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

  async respond(route: Route, document: RouteDocument, exchange: Exchange): Promise<Reply> {
    const { admission, schemas } = this.#pipeline;
    await admission.admit(exchange);
    await checkAccess(route, exchange, schemas);
    const body = await readRouteBody(exchange, this.#settings.MAX_BODY_BYTES, this.#cors);
    const input = await readInput(exchange, body, route.input);
    // Claims come last, so that nothing can override them.
    const values = { ...(route.variables?.(input) ?? input), ...boundClaims(route, exchange.caller) };
    const declared = Object.entries(values).filter(([name]) => document.declared.has(name));
    const variables = toJsonValue(Object.fromEntries(declared)) as Record<string, unknown>;
    const result = await document.run(variables, route.cache, exchange, this.#pipeline);
    const notModified = replyFromCache(exchange, result);
    if (notModified) return notModified;
    if (result.data && result.errors.length === 0) return { status: 200, body: [result.data] };
    return { status: errorStatusOf(result), body: toEnvelope(result) };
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

/** A 200 promises bare data, so a result with errors never gets one, even if part of its data is there. */
function errorStatusOf({ error }: Result): number {
  if (!error) return 400;
  return error.status === 200 ? 502 : error.status;
}
