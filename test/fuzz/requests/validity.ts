import {
  type ASTNode,
  type DocumentNode,
  type GraphQLError,
  type GraphQLObjectType,
  type GraphQLSchema,
  getNamedType,
  getNullableType,
  getOperationAST,
  getVariableValues,
  isAbstractType,
  isEnumType,
  isInputObjectType,
  isListType,
  isScalarType,
  Kind,
  OverlappingFieldsCanBeMergedRule,
  print,
  type SelectionNode,
  TypeInfo,
  type VariableNode,
  validate,
  valueFromASTUntyped,
  visit,
  visitWithTypeInfo,
} from 'graphql';
import { operationOf, parseLeniently } from './operation.ts';
import { NUMBER, WHOLE_NUMBER } from './plain-values.ts';
import type { Params } from './requests.ts';

/** A `tolerated` request is invalid only in ways that the gateway may go on accepting. */
export type Validity = 'valid' | 'tolerated' | 'invalid';

const SCALARS: Record<string, (value: unknown) => boolean> = {
  Int64: (value) => Number.isInteger(value) || (typeof value === 'string' && WHOLE_NUMBER.test(value)),
  DateTime: (value) => typeof value === 'string' || Number.isSafeInteger(value),
};

/** Introspection doesn't say what Dgraph's own scalars take, so graphql-js would take anything for them. */
export function teachScalars(schema: GraphQLSchema): GraphQLSchema {
  for (const [name, fits] of Object.entries(SCALARS)) {
    const type = schema.getType(name);
    if (!isScalarType(type)) continue;
    type.coerceInputValue = (value) => (fits(value) ? value : undefined);
    type.coerceInputLiteral = (node) =>
      node.kind === Kind.ENUM ? undefined : type.coerceInputValue(valueFromASTUntyped(node));
  }
  return schema;
}

/** What graphql-js makes of a request. */
export function validityOf(schema: GraphQLSchema, params: Params): Validity {
  let document: DocumentNode;
  try {
    document = parseLeniently(params.query);
  } catch {
    return 'invalid';
  }
  const ofDocument = validate(schema, document);
  const operation = getOperationAST(document, params.operationName);
  const removed = nodesInRemove(document);
  const removesMiscased = (error: GraphQLError) =>
    isMiscased(schema, error) &&
    (/\.remove\b/.test(error.message) || error.nodes?.some((node) => removed.has(node)));
  const others = ofDocument.filter(
    (error) => !isTolerated(schema, document, error) && !removesMiscased(error),
  );
  if (!operation || !others.every(isConflict)) return 'invalid';
  if (others.length > 0 && conflictsWhenRun(schema, document, params)) return 'invalid';

  const definitions = operation.variableDefinitions ?? [];
  const { errors = [] } = getVariableValues(schema, definitions, JSON.parse(params.variables));
  const needed = neededVariables(schema, document, params);
  const matters = (error: GraphQLError) =>
    needed.has(/\$(\w+)/.exec(error.message)?.[1] ?? '') &&
    // A default was judged with the document.
    !error.message.includes('has invalid default value') &&
    !isFloatAsText(error) &&
    !removesMiscased(error) &&
    !lacksList(schema, error);
  if (errors.some(matters)) return 'invalid';
  return ofDocument.length + errors.length > 0 ? 'tolerated' : 'valid';
}

const isConflict = ({ message }: GraphQLError) => /^Fields "\w+" conflict/.test(message);

/** A field that is skipped can't be in the way of another. */
function conflictsWhenRun(schema: GraphQLSchema, document: DocumentNode, params: Params): boolean {
  const { operation, isSkipped } = operationOf(document, params);
  const unlessSkipped = (node: SelectionNode) => (isSkipped(node) ? null : undefined);
  const run = visit(operation, { Field: unlessSkipped, InlineFragment: unlessSkipped });
  return validate(schema, { ...document, definitions: [run] }, [OverlappingFieldsCanBeMergedRule]).length > 0;
}

const isFloatAsText = ({ message }: GraphQLError) =>
  NUMBER.test(/Float cannot represent non numeric value: "(.*)"$/.exec(message)?.[1] ?? '');

function isMiscased(schema: GraphQLSchema, { message }: GraphQLError): boolean {
  const [, value = '', typeName = ''] = /Value "(\w+)" does not exist in "(\w+)" enum/.exec(message) ?? [];
  const type = schema.getType(typeName);
  return isEnumType(type) && type.getValues().some(({ name }) => name.toLowerCase() === value.toLowerCase());
}

/** What is written inside a `remove`, and the definitions of the variables that are used there. */
function nodesInRemove(document: DocumentNode): Set<ASTNode> {
  const nodes = new Set<ASTNode>();
  const addAll = (root: ASTNode) => void visit(root, { enter: (node) => void nodes.add(node) });
  visit(document, { ObjectField: (field) => (field.name.value === 'remove' ? addAll(field) : undefined) });
  const used = new Set([...nodes].map((node) => node.kind === Kind.VARIABLE && node.name.value));
  visit(document, {
    VariableDefinition: (node) => (used.has(node.variable.name.value) ? addAll(node) : undefined),
  });
  return nodes;
}

function lacksList(schema: GraphQLSchema, { message }: GraphQLError): boolean {
  const [, typeName = '', name = ''] = /type "(\w+)" to include required field "(\w+)"/.exec(message) ?? [];
  const type = schema.getType(typeName);
  return isInputObjectType(type) && isListType(getNullableType(type.getFields()[name]?.type));
}

function isTolerated(schema: GraphQLSchema, document: DocumentNode, error: GraphQLError): boolean {
  if (isFloatAsText(error)) return true;
  const culprit = error.nodes?.at(-1);
  const types = new TypeInfo(schema);
  const bracketless = new Set<ASTNode>();
  let isLoose = false;
  const enter = (node: ASTNode) => {
    const type = types.getInputType();
    const isSingle = node.kind === Kind.OBJECT || node.kind === Kind.STRING || node.kind === Kind.ENUM;
    if (isSingle && isListType(getNullableType(type))) bracketless.add(node);
    if (node !== culprit) return;
    const named = getNamedType(type);
    const definition = error.nodes?.[0];
    if (node.kind === Kind.VARIABLE && definition?.kind === Kind.VARIABLE_DEFINITION) {
      const declared = print(definition.type);
      const isItem = isListType(getNullableType(type)) && !declared.startsWith('[');
      isLoose = declared.replace(/\W/g, '') === named?.name && (isItem || bracketless.size > 0);
    } else if (bracketless.size > 0) {
      const isEnumAsText = node.kind === Kind.STRING && isEnumType(named) && named.getValue(node.value);
      const isTextAsWord =
        node.kind === Kind.ENUM && bracketless.has(node) && /^(String|ID)$/.test(String(named));
      isLoose = Boolean(isEnumAsText) || isTextAsWord || lacksList(schema, error);
    }
  };
  visit(document, visitWithTypeInfo(types, { enter, leave: (node) => void bracketless.delete(node) }));
  return isLoose;
}

/** All but those that are used only in skipped fields, or in fragments that no type gets past. */
function neededVariables(schema: GraphQLSchema, document: DocumentNode, params: Params): Set<string> {
  const { operation, isSkipped } = operationOf(document, params);
  const needed = new Set<string>();
  const unlessSkipped = (node: SelectionNode) => (isSkipped(node) ? null : undefined);
  const types = new TypeInfo(schema);
  /** For each selection set that is open, the object types that reach it. */
  const reaching: GraphQLObjectType[][] = [];
  const enterSet = (_node: ASTNode, _key: unknown, parent: unknown) => {
    const type = types.getParentType();
    const members = isAbstractType(type) ? schema.getPossibleTypes(type) : [type as GraphQLObjectType];
    const isFragment = (parent as ASTNode).kind === Kind.INLINE_FRAGMENT;
    const left = members.filter((member) => !isFragment || reaching.at(-1)?.includes(member));
    if (left.length === 0) return null;
    reaching.push(left);
    return undefined;
  };
  const visitor = {
    VariableDefinition: () => null,
    Field: unlessSkipped,
    InlineFragment: unlessSkipped,
    SelectionSet: { enter: enterSet, leave: () => void reaching.pop() },
    Variable: ({ name }: VariableNode) => void needed.add(name.value),
  };
  visit(operation, visitWithTypeInfo(types, visitor));
  return needed;
}
