import type { Resolver } from '../../config/resolver.ts';
import type { HandlerParts } from '../handlers/run.ts';
import type { ResolverAdmission } from '../prepare.ts';

/** `defineResolver` attaches the code that runs resolvers, so that it stays out of the bundle of a Worker without one. */
export const SERVE = Symbol('serve');

type Serving = new (
  byField: ReadonlyMap<string, Resolver>,
  parts: () => HandlerParts,
  authenticates: boolean,
) => ResolverAdmission;

export type DefinedResolver = Resolver & { [SERVE]: Serving };

/** Checks the option `resolvers` at start-up. What it returns makes the part that serves them. */
export function declareResolvers(resolvers: readonly Resolver[]) {
  const byField = new Map<string, DefinedResolver>();
  for (const resolver of resolvers as DefinedResolver[]) {
    if (!resolver?.[SERVE])
      throw new TypeError('The option resolvers is faulty: each must be made by defineResolver');
    if (byField.has(resolver.field))
      throw new TypeError(`The option resolvers is faulty: it has two for ${resolver.field}`);
    byField.set(resolver.field, resolver);
  }
  const [first] = byField.values();
  return (parts: () => HandlerParts, authenticates: boolean) =>
    first && new first[SERVE](byField, parts, authenticates);
}
