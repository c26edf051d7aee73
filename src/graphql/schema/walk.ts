import { type FieldNode, Kind, type OperationDefinitionNode, type SelectionSetNode } from 'graphql';
import type { Fragments } from '../document/fragments.ts';
import { isIntrospection } from '../document/shape.ts';
import type { Variables } from '../document/values.ts';
import { type Field, ROOT_TYPES, type Schema } from './schema.ts';

// A caller may invent a name of any length.
const MAX_NAME_LENGTH = 100;

/** An operation's syntax, with all that gives it meaning. */
export interface Source {
  schema: Schema;
  definition: OperationDefinitionNode;
  fragments: Fragments;
  variables: Variables;
}

/** A selected field, and the way to it. */
export interface Step {
  node: FieldNode;
  field: Field;
  /** The type that it is selected on. Empty below a guessed field. */
  parent: string;
  /** Absent for a root field. */
  above: Step | undefined;
}

/**
 * Visits each field wherever it is selected, outer ones first, but for introspection. The walk is as long as the
 * operation with its fragments written out, so its tokens must have been checked.
 */
export function walkFields(
  { schema, definition, fragments }: Omit<Source, 'variables'>,
  visit: (step: Step) => void,
): void {
  function walk({ selections }: SelectionSetNode, parent: string, above: Step | undefined): void {
    for (const node of selections) {
      if (node.kind !== Kind.FIELD) {
        const fragment = node.kind === Kind.INLINE_FRAGMENT ? node : fragments.get(node.name.value);
        if (fragment) walk(fragment.selectionSet, fragment.typeCondition?.name.value ?? parent, above);
      } else if (!isIntrospection(node)) {
        const step = { node, field: schema.field(parent, node.name.value), parent, above };
        visit(step);
        if (node.selectionSet) walk(node.selectionSet, step.field.type, step);
      }
    }
  }
  walk(definition.selectionSet, ROOT_TYPES[definition.operation], undefined);
}

/** The names that lead to a field, as in `queryPost.comments`. Never an alias. */
export function pathOf({ node, above }: Step): string {
  const name = node.name.value.slice(0, MAX_NAME_LENGTH);
  return above ? `${pathOf(above)}.${name}` : name;
}
