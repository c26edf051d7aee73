import {
  type ASTNode,
  type DocumentNode,
  GraphQLSchema,
  NoUndefinedVariablesRule,
  NoUnusedVariablesRule,
  print,
  UniqueArgumentNamesRule,
  UniqueVariableNamesRule,
  validate,
  visit,
} from 'graphql';
import type { Plan, Selection } from '../../../src/graphql/reading/plan.ts';
import { directiveOf } from '../../../src/graphql/schema/directives.ts';
import { isGeoType, isRootType } from '../../../src/graphql/schema/schema.ts';
import type { InputSchema } from '../input-schema.ts';
import { argumentMistakes, type Mistake, unknownName } from './arguments.ts';

const SCHEMA_FREE_RULES = [
  NoUndefinedVariablesRule,
  NoUnusedVariablesRule,
  UniqueArgumentNamesRule,
  UniqueVariableNamesRule,
];
const DIRECTIVES = ['skip', 'include', 'cascade', 'cacheControl'];
const NO_SCHEMA = new GraphQLSchema({ assumeValid: true });
const BUILT_IN_INPUT =
  /^(ID|String|Boolean|_Any|(Int|Int64|Float|DateTime)(Filter|Range)?|String\w+Filter|StringRange|(Point|PointList|Polygon|MultiPolygon)Ref|(Near|Within|Contains|Intersects|PointGeo|PolygonGeo)Filter)$/;
const GENERATED_INPUTS = [
  /^(?:Add|Update)(\w+)Input$/,
  /^(\w+)(?:Filter|Order|Orderable|Patch|Ref|Type)$/,
  /^(\w+)HasFilter$/,
  /^(\w+?)_(?:hash|exact)/,
];

/**
 * The names in an operation that Dgraph would not know. The gateway leaves these to Dgraph, so nothing else finds
 * them before a caller does. The types of values are not compared.
 */
export function findMistakes(ast: DocumentNode, plan: Plan, schema: InputSchema | undefined): Mistake[] {
  const mistakes: Mistake[] = validate(NO_SCHEMA, ast, SCHEMA_FREE_RULES).map(({ message, nodes }) => ({
    message,
    node: nodes?.[0] as ASTNode,
  }));
  visit(ast, {
    Directive({ name }) {
      if (!DIRECTIVES.includes(name.value))
        mistakes.push(unknownName('Dgraph has no directive', name, DIRECTIVES));
    },
  });
  if (!schema) return mistakes;
  for (const { type } of plan.definition.variableDefinitions ?? []) {
    const name = print(type).replace(/\W/g, '');
    if (!isInputType(name, schema)) mistakes.push({ message: `The schema has no type ${name}.`, node: type });
  }
  for (const selection of plan.selections)
    if (!selection.above?.field.isGuess) mistakes.push(...fieldMistakes(selection, schema));
  return mistakes;
}

function isInputType(name: string, schema: InputSchema): boolean {
  const owners = GENERATED_INPUTS.map((pattern) => pattern.exec(name)?.[1] ?? name);
  return BUILT_IN_INPUT.test(name) || [name, ...owners].some((owner) => schema.defines(owner));
}

function fieldMistakes(selection: Selection, schema: InputSchema): Mistake[] {
  const { node, field, parent, above } = selection;
  const name = node.name.value;
  if (field.isGuess) return [unknownName(`${parent} has no field`, node.name, fieldsOf(parent, schema))];
  const aggregated = above?.field.generated === 'aggregate' && above.field.subject;
  if (aggregated && !aggregatesOf(aggregated, schema).includes(name))
    return [unknownName(`${parent} has no field`, node.name, aggregatesOf(aggregated, schema))];
  if (parent === 'Subscription' && !canSubscribe(selection, schema))
    return [{ message: `${name} is no subscription, for want of @withSubscription.`, node }];

  const kind = schema.api.type(field.type)?.kind;
  const hasFields = (kind && kind !== 'enum') || field.subject || isGeoType(field.type);
  if (hasFields && !node.selectionSet) return [{ message: `${name} needs a selection of fields.`, node }];
  return argumentMistakes(selection, schema);
}

function canSubscribe({ node, field }: Selection, schema: InputSchema): boolean {
  if (!field.custom) return schema.hasSubscription(field.subject ?? field.type);
  return directiveOf(schema.definitionOf('Query', node.name.value) ?? {}, 'withSubscription') !== undefined;
}

function fieldsOf(parent: string, schema: InputSchema): string[] {
  const declared = Object.keys(schema.api.type(parent)?.fields ?? {});
  if (!isRootType(parent)) return declared;
  const verbs = parent === 'Mutation' ? ['add', 'update', 'delete'] : ['get', 'query', 'aggregate'];
  const generated = schema.storedTypes().flatMap(([type]) => verbs.map((verb) => verb + type));
  return [...declared, ...generated.filter((name) => schema.generates(parent, name))];
}

function aggregatesOf(type: string, schema: InputSchema): string[] {
  const fields = Object.keys(schema.api.type(type)?.fields ?? {});
  return [
    '__typename',
    'count',
    ...fields.flatMap((name) => ['Min', 'Max', 'Sum', 'Avg'].map((end) => name + end)),
  ];
}
