import type { EnumValueNode, FieldNode, OperationDefinitionNode, VariableDefinitionNode } from 'graphql';
import type { Field, Input } from '../api/types.ts';
import type { Size } from './budget.ts';

/** One operation as the gateway has understood it. It is all that is judged, and all that Dgraph gets. */
export interface Tree {
  type: 'query' | 'mutation' | 'subscription';
  /** What the caller wrote. */
  definition: OperationDefinitionNode;
  roots: Selection[];
  /** Each selection, outer ones first. Introspection is left out. */
  selections: Selection[];
  /** The objects that have a variable which was left out. It is `undefined` there. */
  gaps: Input[];
  /** With the earlier entries of its batch. */
  size: Size;
}

/** A field that is selected, once conditions are applied, fragments written out and repeats merged. */
export interface Selection {
  /** Its alias, or else its name. */
  key: string;
  name: string;
  field: Field;
  /** The type that it is selected on. Empty below a guessed field. */
  parent: string;
  /** The fragments that it stands in. There is at most one, unless their types are guessed. */
  fragments: readonly string[];
  /** The object types for which it is in the answer. */
  members: ReadonlySet<string>;
  /** Each value has its declared type, and each list its brackets. */
  args: Input;
  filter?: Filter;
  /** The arguments of its `@cascade`. */
  cascade?: { fields?: string[] };
  /** Absent for a root field. */
  above: Selection | undefined;
  below: Selection[];
  isLeaf: boolean;
  /** Where the caller first wrote it. */
  node: FieldNode;
}

/** What a filter does, as far as that shows without the data. */
export interface Filter {
  /** Dgraph drops the parts that are null or empty, and a filter with nothing left matches every node. */
  isEmpty: boolean;
  /** How many nodes it names by their ids or keys. Infinity unless that bounds it. */
  named: number;
  /** The names of the fields that it looks at, by type. */
  fields: Map<string, Set<string>>;
  /** The members of a union that it keeps. */
  members: string[] | undefined;
}

/** On a list or an object that the document has, its enum values and variables, which a guessed type can't tell. */
export const ORIGINS = Symbol();
export type WithOrigins = { [ORIGINS]?: Map<string, EnumValueNode | VariableDefinitionNode> };

/** In place of a value, it stands for whatever a caller could put there. */
export const ANY: Input = Object.freeze({});
/** In place of a value, it stands for one that names a single node, and reads and writes nothing more. */
export const HARMLESS: Input = Object.freeze({});

/** What Dgraph makes of `in: null` in a document. */
export const IN_NOTHING = [null];

export const isPlaceholder = (value: unknown) => value === ANY || value === HARMLESS;

/** A variable that is left out counts as null to Dgraph. */
export const isAbsent = (value: unknown) => value === undefined || value === null;

/** The value of a field as a list, whether or not the field is one. */
export function itemsOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : isAbsent(value) ? [] : [value];
}

export const isIntrospection = (name: string) => name === '__schema' || name === '__type';

/** The tree of the same operation with these root fields. */
export function treeWith(
  { type, definition, gaps, size }: Omit<Tree, 'roots' | 'selections'>,
  roots: Selection[],
): Tree {
  const selections: Selection[] = [];
  const list = (selection: Selection) => {
    selections.push(selection);
    selection.below.forEach(list);
  };
  for (const root of roots) if (!isIntrospection(root.name)) list(root);
  return { type, definition, roots, selections, gaps, size };
}

export function isUnderCascade({ cascade, above }: Selection): boolean {
  return cascade !== undefined || (above !== undefined && isUnderCascade(above));
}

/** The application's own resolvers answer a custom field and all below it. */
export function isCustom({ field, above }: Selection): boolean {
  return field.custom !== undefined || (above !== undefined && isCustom(above));
}

// A caller may invent a name of any length.
export const shortened = (name: string) => name.slice(0, 100);

/** The names that lead to a field, as in `queryPost.comments`. Never an alias. */
export function pathOf({ name, above }: Selection): string {
  return above ? `${pathOf(above)}.${shortened(name)}` : shortened(name);
}
