import type { $ZodObject } from 'zod/v4/core';
import { declaration } from '../../base/declaration.ts';
import type { Resolver } from '../../config/resolver.ts';
import type { Access } from '../../config/route.ts';
import { prepareForHandlers } from '../handlers/handlers.ts';
import { type DefinedResolver, SERVE } from './declared.ts';
import { Resolvers } from './resolvers.ts';

export const RESOLVER_KEYS = ['field', 'access', 'input', 'handler'];

/** Declares a resolver, and infers the types of its input and its caller. */
export function defineResolver<Input extends $ZodObject, Admits extends Access = Access>(
  resolver: Resolver<Input, Admits>,
): Resolver {
  declaration(`The resolver ${resolver?.field}`, () => {
    const flaw = flawOf(resolver);
    if (flaw) throw new TypeError(flaw);
  });
  prepareForHandlers();
  return { ...resolver, [SERVE]: Resolvers } as DefinedResolver;
}

function flawOf(resolver: Omit<Resolver, 'handler'> & { handler: unknown }): string | undefined {
  const { field, access, input, handler } = resolver;
  const unknown = Object.keys(resolver).find((key) => !RESOLVER_KEYS.includes(key));
  if (unknown) return `a resolver has no option "${unknown}". It takes ${RESOLVER_KEYS.join(', ')}`;
  if (typeof field !== 'string' || !/^(Query|Mutation)\.(?!__)\w+$/.test(field))
    return 'its field must be one of Query or Mutation, such as "Mutation.reserve"';
  if (access !== 'public' && access !== 'authenticated' && typeof access !== 'function')
    return 'a handler can do anything, so its access must be "public", "authenticated" or a function';
  if (input && input._zod?.def.type !== 'object') return 'its input must be a zod object';
  return typeof handler === 'function' ? undefined : 'it needs a handler';
}
