import {
  type DirectiveNode,
  type FieldNode,
  Kind,
  type OperationDefinitionNode,
  type SelectionSetNode,
} from 'graphql';
import { isIntrospection } from '../document/shape.ts';
import { type Fragments, responseKeyOf } from '../document/values.ts';
import { type Field, ROOT_TYPES, type Schema } from '../schema/schema.ts';

// A caller may invent a name of any length.
const MAX_NAME_LENGTH = 100;

/** A selected field, and its place in the operation. */
export interface Selection {
  node: FieldNode;
  field: Field;
  /** The type that it is selected on. Empty below a guessed field. */
  parent: string;
  /** Absent for a root field. */
  above: Selection | undefined;
  below: Selection[];
  /** Its own directives, and those of each fragment between it and the field above. */
  directives: Directives | undefined;
  /** Whether it stands in fragments that are nested so that Dgraph can lose track of its type. */
  isLoose: boolean;
}

export interface Directives {
  own: readonly DirectiveNode[];
  outer: Directives | undefined;
}

/** What follows from an operation and a schema alone. */
export interface Plan {
  definition: OperationDefinitionNode;
  fragments: Fragments;
  /** Each field wherever it is selected, outer ones first. Introspection is left out. */
  selections: Selection[];
  roots: Selection[];
  /** The names of the root fields by response key, in order, introspection included. */
  rootFields: ReadonlyMap<string, string>;
}

const plans = new WeakMap<Schema, WeakMap<OperationDefinitionNode, Plan>>();

/** A plan is remembered for as long as its document and its schema are both in use. */
export function planOf(schema: Schema, definition: OperationDefinitionNode, fragments: Fragments): Plan {
  const known = plans.get(schema)?.get(definition);
  if (known) return known;
  const plan = makePlan(schema, definition, fragments);
  plans.set(schema, (plans.get(schema) ?? new WeakMap()).set(definition, plan));
  return plan;
}

/** It is as large as the operation with its fragments written out, so the tokens must have been checked. */
function makePlan(schema: Schema, definition: OperationDefinitionNode, fragments: Fragments): Plan {
  const selections: Selection[] = [];
  const roots: Selection[] = [];
  const rootFields = new Map<string, string>();

  function walk(
    set: SelectionSetNode,
    parent: string,
    above: Selection | undefined,
    outer?: Directives,
    isLoose = false,
  ): void {
    for (const node of set.selections) {
      const directives = node.directives?.length ? { own: node.directives, outer } : outer;
      if (node.kind !== Kind.FIELD) {
        const fragment = node.kind === Kind.INLINE_FRAGMENT ? node : fragments.get(node.name.value);
        const type = fragment?.typeCondition?.name.value;
        // Dgraph follows a fragment on the field's own interface, and then one member.
        const isFollowed =
          set === above?.node.selectionSet ||
          type === parent ||
          (parent === above?.field.type && schema.type(parent)?.kind === 'interface');
        if (fragment)
          walk(fragment.selectionSet, type ?? parent, above, directives, isLoose || !type || !isFollowed);
        continue;
      }
      if (!above) rootFields.set(responseKeyOf(node), node.name.value);
      if (isIntrospection(node)) continue;
      const selection = {
        node,
        field: schema.field(parent, node.name.value),
        parent,
        above,
        below: [],
        directives,
        isLoose,
      };
      selections.push(selection);
      (above?.below ?? roots).push(selection);
      if (node.selectionSet) walk(node.selectionSet, selection.field.type, selection);
    }
  }

  walk(definition.selectionSet, ROOT_TYPES[definition.operation], undefined);
  return { definition, fragments, selections, roots, rootFields };
}

interface Path {
  node: FieldNode;
  above: Path | undefined;
}

/** The names that lead to a field, as in `queryPost.comments`. Never an alias. */
export function pathOf({ node, above }: Path): string {
  const name = node.name.value.slice(0, MAX_NAME_LENGTH);
  return above ? `${pathOf(above)}.${name}` : name;
}
