import { print } from 'graphql';
import {
  argumentOf,
  type FieldModel,
  isRootType,
  nameIn,
  predicateOf,
  type RuleBook,
} from '../../../src/internal.ts';
import { type Finding, finding } from '../finding.ts';
import type { InputSchema } from '../input-schema.ts';
import type { Target } from '../target.ts';
import { snippetFor } from './snippet.ts';

const inWords = new Intl.ListFormat('en-GB');
const HOW = { dql: 'Its DQL reads', http: 'Its resolver is sent', lambda: 'Its lambda is sent' };

/** The custom fields that get at a hidden field, and have no rule of their own. */
export function reachedHiddenFields({ schema, book }: Target): Finding[] {
  if (!schema || !book) return [];
  const found = Object.entries(schema.model.types).flatMap(([type, { fields }]) =>
    Object.entries(fields).flatMap(([name, field]) => {
      if (!field.custom || field.origin || hasRule(book, type, name, field)) return [];
      const hidden =
        field.custom === 'dql' ? readByDql(schema, book, name) : sentToResolver(schema, book, type, name);
      return hidden.length > 0 ? [{ place: `${type}.${name}`, how: HOW[field.custom], hidden }] : [];
    }),
  );
  const snippet = snippetFor(
    found.map(({ place }) => place),
    "read: 'nobody'",
  );
  const remedy = `If its result can reveal that, close it too, or give it the hidden field's own rule:\n${snippet}`;
  return found.map(({ place, how, hidden }) =>
    finding('hidden_field_reached', place, `${how} ${inWords.format(hidden)}, which a rule hides.`, remedy),
  );
}

function hasRule(book: RuleBook, type: string, name: string, field: FieldModel): boolean {
  return [
    book.rulesOn('read', type, name),
    book.rulesOn('read', type),
    book.rulesOn('read', field.type),
  ].some((rules) => rules.length > 0);
}

function readByDql(schema: InputSchema, book: RuleBook, name: string): string[] {
  const dql = nameIn(argumentOf(schema.definitionOf('Query', name) ?? {}, 'custom', 'dql')) ?? '';
  // A word before a colon is an alias or an argument.
  const words = new Set(dql.match(/[\p{L}\p{N}_.-]+(?![\p{L}\p{N}_.-]|\s*:)/gu));
  const places = schema.storedTypes().flatMap(([type, { fields }]) => {
    const isHiddenType = book.rulesOn('read', type).length > 0;
    return Object.entries(fields)
      .filter(
        ([each, field]) => !field.custom && (isHiddenType || book.rulesOn('read', type, each).length > 0),
      )
      .filter(
        ([each, field]) =>
          words.has(predicateOf(type, each, field)) ||
          (words.has('expand') && (words.has(type) || words.has('_all_'))),
      )
      .map(([each, field]) => `${field.origin ?? type}.${each}`)
      .concat(isHiddenType && words.has(type) ? type : []);
  });
  return [...new Set(places)];
}

/** A resolver gets the fields that its directive names. A lambda gets all its node's values. */
function sentToResolver(schema: InputSchema, book: RuleBook, type: string, name: string): string[] {
  if (isRootType(type)) return [];
  const http = argumentOf(schema.definitionOf(type, name) ?? {}, 'custom', 'http');
  const named = http && new Set<string>(print(http).match(/(?<=\$)\w+/g));
  return Object.entries(schema.api.type(type)?.fields ?? {})
    .filter(([each, field]) => named?.has(each) ?? !(field.custom || schema.api.isEdge(field)))
    .filter(([each]) => book.rulesOn('read', type, each).length > 0)
    .map(([each]) => `${type}.${each}`);
}
