import {
  type ASTNode,
  type GraphQLSchema,
  getNamedType,
  getNullableType,
  isUnionType,
  Kind,
  type SelectionNode,
  TypeInfo,
  type ValueNode,
  visit,
  visitWithTypeInfo,
} from 'graphql';
import type { Layout } from '../schemas/layout.ts';
import { type Entry, nameNode, objectNode, toJson } from './json.ts';
import { isCondition, operationOf, parseLeniently, printOnOneLine } from './operation.ts';
import { PlainValues } from './plain-values.ts';
import type { Params, Request } from './requests.ts';

const TYPENAME: SelectionNode = { kind: Kind.FIELD, name: nameNode('__typename') };

/**
 * The same operation as Dgraph gets it right: with conditions applied, no defaults, and plain values in variables.
 * Below the root, fragments stay nested, so a request with such fragments needs another oracle.
 */
export function plainOf(
  schema: GraphQLSchema,
  layout: Layout,
  params: Params,
): Pick<Request, 'plain' | 'isAmbiguous'> {
  const { operation, resolve, isSkipped } = operationOf(parseLeniently(params.query), params);
  const values = new PlainValues(schema, resolve);
  const types = new TypeInfo(schema);
  const definitions: string[] = [];
  const variables: Entry[] = [];

  const isLive = (node: SelectionNode): boolean =>
    !isSkipped(node) && (node.kind !== Kind.INLINE_FRAGMENT || node.selectionSet.selections.some(isLive));

  // Dgraph panics on a fragment at the root.
  const atRoot = (node: SelectionNode): SelectionNode[] =>
    node.kind === Kind.INLINE_FRAGMENT ? node.selectionSet.selections.filter(isLive).flatMap(atRoot) : [node];

  function variable(type: string, value: ValueNode | undefined): ValueNode {
    const name = `p${definitions.length}`;
    definitions.push(`$${name}: ${type}`);
    if (value) variables.push([name, value]);
    return { kind: Kind.VARIABLE, name: nameNode(name) };
  }

  const selectionSet: ASTNode = visit(
    { ...operation, variableDefinitions: [] },
    visitWithTypeInfo(types, {
      SelectionSet(node) {
        const live = node.selections
          .filter(isLive)
          .flatMap((each) => (node === operation.selectionSet ? atRoot(each) : each))
          .map((each) => ({ ...each, directives: each.directives?.filter((one) => !isCondition(one)) }));
        if (live.length > 0) return { ...node, selections: live };
        const type = getNamedType(types.getType());
        const isStored = isUnionType(type) || layout.types.has(String(type));
        return isStored ? { ...node, selections: [TYPENAME] } : undefined;
      },
      Argument: {
        leave(node) {
          const type = types.getArgument()?.type;
          if (!type) return undefined;
          const value = resolve(node.value) && values.of(node.value, type);
          // Dgraph looks a node up by a number only when that is written in the document.
          const isLiteral = value?.kind === Kind.INT && /^Int(64)?$/.test(String(getNullableType(type)));
          return { ...node, value: isLiteral ? value : variable(String(type), value) };
        },
      },
    }),
  ).selectionSet;

  const head = `${operation.operation} ${definitions.length > 0 ? `(${definitions.join(', ')}) ` : ''}`;
  const plain = { query: head + printOnOneLine(selectionSet), variables: toJson(objectNode(variables)) };
  return { plain, isAmbiguous: values.isAmbiguous };
}
