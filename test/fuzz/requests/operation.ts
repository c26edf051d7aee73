import {
  type ASTNode,
  type DocumentNode,
  type FragmentDefinitionNode,
  getOperationAST,
  Kind,
  type OperationDefinitionNode,
  parse,
  print,
  type SelectionNode,
  type ValueNode,
  visit,
} from 'graphql';
import { entriesOf, fromJson } from './json.ts';
import type { Params } from './requests.ts';

export const isCondition = ({ name }: { name: { value: string } }) => /^(skip|include)$/.test(name.value);

/** The gateway takes empty parentheses, as Dgraph does. */
export const parseLeniently = (query: string) => parse(query.replace(/(?<=\w)\(\)(?=\s)/g, ''));

/** A text of ours has no line break of its own, since `print` escapes those. */
export const printOnOneLine = (node: ASTNode) => print(node).replace(/\n\s*/g, ' ');

/** The selected operation with its fragments written out, and the values that its variables have. */
export function operationOf(document: DocumentNode, { variables, operationName }: Params) {
  const fragments = document.definitions.filter((each) => each.kind === Kind.FRAGMENT_DEFINITION);
  const operation = visit(getOperationAST(document, operationName) as OperationDefinitionNode, {
    FragmentSpread({ name, directives }) {
      const found = fragments.find((each) => each.name.value === name.value) as FragmentDefinitionNode;
      const { typeCondition, selectionSet } = found;
      return { kind: Kind.INLINE_FRAGMENT, typeCondition, selectionSet, directives };
    },
  });
  const given = new Map(entriesOf(fromJson(variables)));
  const values = new Map(
    operation.variableDefinitions?.map(({ variable: { name }, defaultValue }) => [
      name.value,
      given.get(name.value) ?? defaultValue,
    ]),
  );

  /** Absent for a variable that is left out. */
  const resolve = (node: ValueNode) => (node.kind === Kind.VARIABLE ? values.get(node.name.value) : node);

  const isSkipped = ({ directives = [] }: SelectionNode) =>
    directives.filter(isCondition).some(({ name, arguments: [condition] = [] }) => {
      const value = condition && resolve(condition.value);
      return value?.kind === Kind.BOOLEAN && value.value === (name.value === 'skip');
    });

  return { operation, resolve, isSkipped };
}
