import { argumentOf, nameIn } from '../../../src/internal.ts';
import { type Finding, finding } from '../finding.ts';
import { needsOf } from '../needs.ts';
import type { Target } from '../target.ts';
import { ANONYMOUS, type Caller } from './caller.ts';
import { Gate } from './gate.ts';
import type { Reach } from './reach.ts';

interface DqlSource {
  place: string;
  dql: string;
  type?: string;
  isRunBy(caller: Caller, reach: Reach | undefined): boolean;
}

/** The routes and the fields that run DQL. */
export function dqlSourcesOf({ schema, options }: Target): DqlSource[] {
  const routes = (options.routes ?? []).flatMap((route): DqlSource[] => {
    const { method, path, dql } = route;
    if (dql === undefined) return [];
    return [{ place: `${method} ${path}`, dql, isRunBy: (caller) => new Gate(caller).meets(needsOf(route)) }];
  });
  const fields = Object.entries(schema?.model.types.Query?.fields ?? {}).flatMap(
    ([name, { type }]): DqlSource[] => {
      const place = `Query.${name}`;
      const dql = nameIn(argumentOf(schema?.definitionOf('Query', name) ?? {}, 'custom', 'dql'));
      if (dql === undefined) return [];
      return [{ place, dql, type, isRunBy: (_caller, reach) => reach?.customFields.has(place) === true }];
    },
  );
  return [...routes, ...fields];
}

export function examineDql(target: Target, anonymous: Reach | undefined): Finding[] {
  const { schema, settings } = target;
  const hasRules =
    !schema ||
    schema.model.isClosedByDefault ||
    schema.storedTypes().some(([, { authRules }]) => authRules?.query);

  return dqlSourcesOf(target).map(({ place, isRunBy }) => {
    const isPublic = !settings.AUTH_REQUIRED && isRunBy(ANONYMOUS, anonymous);
    const message = `It runs DQL, to which no @auth rule applies. ${isPublic ? 'Anybody can call it.' : 'An anonymous caller cannot call it.'}`;
    const remedy =
      'Let it return only what all its callers may see, or make it a route with access and claims.';
    const found = finding('dql_bypasses_auth', place, message, remedy);
    return isPublic && hasRules ? found : { ...found, level: 'note' };
  });
}
