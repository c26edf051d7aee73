import { Kind, type OperationDefinitionNode } from 'graphql';
import { numberOf } from '../../base/json.ts';
import type { Document } from '../document/document.ts';
import { writeDefinition } from '../document/rewriting.ts';
import { resolveVariables, type Variables } from '../document/values.ts';

// When Dgraph validates a variable with a default, it makes the place where that is used optional in its schema,
// for every later request. So defaults are sent as ordinary values.

const BY_KEY = /^(get|check|querySimilar)/;
const NOT_A_KEY = ['topK', 'ef', 'distance_threshold', 'vector'];

export const hasDefaults = ({ variableDefinitions }: OperationDefinitionNode) =>
  variableDefinitions?.some(({ defaultValue }) => defaultValue) === true;

/** Dgraph validates every operation of a document, so they all lose their defaults. Nothing changes its position. */
export function textWithoutDefaults(
  { text, operations }: Document,
  selected: OperationDefinitionNode,
  variables: Variables,
): string {
  let written = '';
  for (const { definition: operation } of operations) {
    if (!hasDefaults(operation)) continue;
    const values = operation === selected ? variables : resolveVariables(operation);
    for (const definition of operation.variableDefinitions ?? [])
      written += text.slice(written.length, definition.loc?.start) + writeDefinition(definition, values);
  }
  return written + text.slice(written.length);
}

/** Dgraph can't look a node up by a number in a variable, so such a default has to be written where it is used. */
export function numericKeyDefaults(
  { selectionSet }: OperationDefinitionNode,
  variables: Variables,
  given: Record<string, unknown> = {},
): Set<string> {
  const names = selectionSet.selections
    .flatMap((field) =>
      field.kind === Kind.FIELD && BY_KEY.test(field.name.value) ? (field.arguments ?? []) : [],
    )
    .filter(({ name }) => !NOT_A_KEY.includes(name.value))
    .flatMap(({ value }) => (value.kind === Kind.VARIABLE ? value.name.value : []));
  return new Set(
    names.filter((name) => !Object.hasOwn(given, name) && Number.isInteger(numberOf(variables.get(name)))),
  );
}
