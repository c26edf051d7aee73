import { GatewayError } from '../../base/errors.ts';
import { isExactNumber } from '../../base/json.ts';
import type { Operation } from '../../graphql/operation.ts';
import { maskDql, predicatesInDql } from '../../graphql/schema/dql.ts';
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

  const operation: Operation = {
    language: 'dql',
    type: 'query',
    text,
    label,
    rootFields: new Map(),
    maskedText: () => masked,
    dqlPredicates: predicatesInDql(text),
    isBestEffort,
  };
  return {
    isMutation: false,
    declared,
    prepare: async (variables) => ({ ...operation, variables: asDqlVariables(variables) }),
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
  if (isExactNumber(value)) return value.rawJSON;
  if (typeof value !== 'object') return String(value);
  if (!Array.isArray(value))
    throw new GatewayError('BAD_INPUT', `The input is invalid. ${name}: must not be an object.`);
  // A list is a vector or uids, which Dgraph reads without quotes.
  return `[${value.map((item) => asText(item, name)).join(', ')}]`;
}
