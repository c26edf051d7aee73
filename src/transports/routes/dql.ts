import { GatewayError } from '../../base/errors.ts';
import { dqlQuery, dqlText } from '../../dgraph/request.ts';
import { maskDql } from '../../graphql/schema/dql.ts';
import type { RouteDocument } from './document.ts';

const HEADER = /^\s*(?:query\b\s*(\w*)\s*(?:\(([^)]*)\))?\s*)?\{/;
const DECLARATION = /^\s*\$(\w+)\s*:\s*(?:int|float|bool|string|float32vector)\s*(!?)\s*(=[\s\S]+)?$/;

export function compileDql(text: string, label: string, isBestEffort: boolean): RouteDocument {
  const masked = maskDql(text);
  const header = HEADER.exec(masked);
  if (!header) throw new TypeError('its DQL must be a query, starting with "query" or "{"');
  for (const [open = '', close = ''] of ['{}', '()']) {
    if (masked.split(open).length !== masked.split(close).length)
      throw new TypeError(`its DQL has an unmatched ${open} or ${close}`);
  }

  const declared = parseDeclarations(header[2] ?? '');
  const undeclared = [...masked.matchAll(/\$(\w+)/g)].find(([, name = '']) => !declared.has(name));
  if (undeclared) throw new TypeError(`its DQL uses ${undeclared[0]} without declaring it`);

  const requestFor = dqlQuery(text, label);
  const path = `/query?ro=true${isBestEffort ? '&be=true' : ''}`;
  return {
    isMutation: false,
    declared,
    run: (variables, cache, call, { execution }) =>
      execution.read(requestFor(path, asDqlVariables(variables)), cache, call),
  };
}

function parseDeclarations(list: string): RouteDocument['declared'] {
  const declarations = list.split(',').filter((part) => part.trim());
  return new Map(
    declarations.map((declaration) => {
      const [, name, required, defaultValue] = DECLARATION.exec(declaration) ?? [];
      if (!name)
        throw new TypeError(
          `its DQL variable "${declaration.trim()}" needs the type int, float, bool, string or float32vector`,
        );
      return [name, { isRequired: Boolean(required) && !defaultValue }];
    }),
  );
}

/** Dgraph takes only strings, keyed with `$`. */
function asDqlVariables(variables: Record<string, unknown>): Record<string, string> {
  const present = Object.entries(variables).filter(([, value]) => value !== undefined && value !== null);
  return Object.fromEntries(present.map(([name, value]) => [`$${name}`, asText(value, name)]));
}

function asText(value: unknown, name: string): string {
  const text = dqlText(value);
  if (text !== undefined) return text;
  throw new GatewayError('BAD_INPUT', `The input is invalid. ${name}: must not be an object.`);
}
