import type { $ZodObject } from 'zod/v4/core';
import type { Access, Route } from '../../config/route.ts';
import { prepareForHandlers } from '../../pipeline/handlers/handlers.ts';
import { replyOfHandler } from './handler.ts';
import { SERVE, type ServedRoute } from './respond.ts';

/** Declares a named route, and infers the types of its input and its caller. */
export function defineRoute<Input extends $ZodObject, Admits extends Access = Access>(
  route: Route<Input, Admits>,
): Route {
  if (!route.handler) return route as Route;
  prepareForHandlers();
  return { ...route, [SERVE]: replyOfHandler } as ServedRoute;
}
