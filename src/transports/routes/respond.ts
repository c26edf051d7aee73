import type { Caller } from '../../auth/caller.ts';
import { claimAt } from '../../auth/claims.ts';
import { GatewayError } from '../../base/errors.ts';
import { exactNumber, isRecord } from '../../base/json.ts';
import type { LimitSettings } from '../../config/limit-settings.ts';
import type { Route } from '../../config/route.ts';
import { canBeDenied, silentNulls } from '../../dgraph/errors/denials.ts';
import type { Operation } from '../../graphql/operation.ts';
import { isStreamed, type Result, toEnvelope } from '../../graphql/result.ts';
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
    const { admission, schemas, preparation, execution } = this.#pipeline;
    await admission.admit(exchange);
    await checkAccess(route, exchange, schemas);
    const body = await readRouteBody(exchange, this.#settings.MAX_BODY_BYTES, this.#cors);
    const input = await readInput(exchange, body, route.input);
    // Claims come last, so that nothing can override them.
    const values = { ...(route.variables?.(input) ?? input), ...boundClaims(route, exchange.caller) };
    const declared = Object.entries(values).filter(([name]) => document.declared.has(name));
    const operation = await document.prepare(
      toJsonValue(Object.fromEntries(declared)) as Record<string, unknown>,
      exchange,
      preparation,
    );

    const answer = await execution.run({ ...operation, cache: route.cache }, exchange);
    const result = withDenial(answer, operation, exchange);
    const notModified = replyFromCache(exchange, result);
    if (notModified) return notModified;
    if (result.data && result.errors.length === 0) return { status: 200, body: [result.data] };
    return { status: errorStatusOf(result), body: toEnvelope(result) };
  }
}

/** A route's caller goes by the status, and would take the null of a denied write for a success. */
function withDenial(result: Result, operation: Operation, { trace }: Exchange): Result {
  if (result.error || isStreamed(result.data)) return result;
  const denied = silentNulls(operation, result.data, result.errors).find((write) =>
    canBeDenied(write, operation),
  );
  if (!denied) return result;
  const { key, name } = denied.selection;
  const error = new GatewayError('FORBIDDEN', `An @auth rule has denied ${name} to this caller.`);
  trace.record(error);
  // The writes before it have been applied, so their data stays.
  const data = denied === operation.reading?.writes[0] ? undefined : result.data;
  return { errors: [{ ...error.toEntry(trace.id), path: [key] }], data, error };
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

/** The variables as Dgraph will see them, so that the checks see the same. */
function toJsonValue(value: unknown): unknown {
  if (typeof value === 'bigint') return exactNumber(String(value));
  if (value instanceof Date) return value.toISOString();
  if (Array.isArray(value)) return value.map(toJsonValue);
  if (!isRecord(value)) return value;
  const present = Object.entries(value).filter(([, item]) => item !== undefined);
  return Object.fromEntries(present.map(([key, item]) => [key, toJsonValue(item)]));
}

/** A 200 promises bare data, so a result with errors never gets one, even if part of its data is there. */
function errorStatusOf({ error }: Result): number {
  if (!error) return 400;
  return error.status === 200 ? 502 : error.status;
}
