import {
  type ArgumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  Kind,
  type ObjectValueNode,
  type OperationDefinitionNode,
  type ValueNode,
} from 'graphql';
import { numberSpelled } from '../../base/json.ts';

/** A document's fragments by name. */
export type Fragments = ReadonlyMap<string, FragmentDefinitionNode>;

/** The value of each declared variable, with its default. One that was left out has no entry. */
export type Variables = ReadonlyMap<string, unknown>;

/** Where the document has each object that was written in it, and not given as a variable. */
export type Literals = Map<object, ObjectValueNode>;

export function resolveVariables(
  operation: OperationDefinitionNode,
  given: Record<string, unknown> = {},
): Variables {
  const variables = new Map<string, unknown>();
  for (const { variable, defaultValue } of operation.variableDefinitions ?? []) {
    const name = variable.name.value;
    if (Object.hasOwn(given, name)) variables.set(name, given[name]);
    else if (defaultValue) variables.set(name, valueOfNode(defaultValue, variables));
  }
  return variables;
}

export const responseKeyOf = ({ alias, name }: FieldNode): string => (alias ?? name).value;

export function findArgument(
  node: { arguments?: readonly ArgumentNode[] | undefined },
  name: string,
): ValueNode | undefined {
  return node.arguments?.find((argument) => argument.name.value === name)?.value;
}

/** Undefined for an argument that is left out. */
export function argumentValue(
  node: FieldNode,
  name: string,
  variables: Variables,
  literals?: Literals,
): unknown {
  const value = findArgument(node, name);
  return value && valueOfNode(value, variables, literals);
}

/** The value as JSON would give it. A variable that was left out stays `undefined`, wherever it is nested. */
export function valueOfNode(node: ValueNode, variables: Variables, literals?: Literals): unknown {
  switch (node.kind) {
    case Kind.VARIABLE:
      return variables.get(node.name.value);
    case Kind.NULL:
      return null;
    case Kind.INT:
    case Kind.FLOAT:
      return numberSpelled(node.value);
    case Kind.LIST:
      return node.values.map((item) => valueOfNode(item, variables, literals));
    case Kind.OBJECT: {
      const object = Object.fromEntries(
        node.fields.map(({ name, value }) => [name.value, valueOfNode(value, variables, literals)]),
      );
      literals?.set(object, node);
      return object;
    }
    default:
      return node.value;
  }
}

/** A variable that is left out counts as null to Dgraph. */
export const isAbsent = (value: unknown) => value === undefined || value === null;

/** Dgraph takes a single item in place of a list. */
export function itemsOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : isAbsent(value) ? [] : [value];
}
