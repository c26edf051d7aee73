import type { $ZodObject, output } from 'zod/v4/core';
import type { HandlerTools } from './handler.ts';
import type { Identity } from './identity.ts';
import type { Access } from './route.ts';

interface ResolverContext<Input, Caller> extends HandlerTools {
  /** The field's arguments. */
  input: Input;
  /** The verified caller. Only a public resolver can be without one. */
  caller: Caller;
  /** The request that brought the operation. Its body has been read. */
  request: Request;
}

/** Serves a field of `Query` or `Mutation` that the schema marks `@lambda`. */
export interface Resolver<Input extends $ZodObject = $ZodObject, Admits extends Access = Access> {
  field: `${'Query' | 'Mutation'}.${string}`;
  /** Required, because a handler can do anything. */
  access: Admits;
  /** A zod object, which checks and types the field's arguments. */
  input?: Input;
  /** Returns the field's value. For a stored type, that is a reference such as `{ id }`. */
  handler(
    context: ResolverContext<output<Input>, 'public' extends Admits ? Identity | undefined : Identity>,
  ): unknown;
}
