import {
  type DocumentNode,
  executeSync,
  GraphQLError,
  type GraphQLFormattedError,
  getOperationAST,
  getVariableValues,
  Kind,
  type OperationDefinitionNode,
  OperationTypeNode,
  parse,
  print,
  specifiedRules,
  validate,
} from 'graphql';
import { olderIntrospection } from './refusals.ts';
import { type Context, resolveField } from './resolvers.ts';
import { schema } from './schema.ts';
import type { Store } from './store.ts';
import { Tracing } from './tracing.ts';

export interface GraphqlRequest {
  query?: string | null;
  operationName?: string | null;
  variables?: Record<string, unknown> | null;
}

interface Refusal {
  errors: GraphQLFormattedError[];
}

/** Answers in Dgraph's order: `errors`, `data`, `extensions`. */
export function executeGraphql(store: Store, request: GraphqlRequest) {
  const tracing = new Tracing();
  const checked = checkRequest(request);
  if ('errors' in checked) return { errors: checked.errors, extensions: tracing.finish() };

  const context: Context = { store, tracing, errors: [], skipped: [] };
  const { data, errors = [] } = executeSync({
    schema,
    document: asOneOffQuery(checked.document),
    operationName: request.operationName || undefined,
    variableValues: request.variables,
    contextValue: context,
    fieldResolver: resolveField,
  });
  for (const key of context.skipped) delete data?.[key];
  context.errors.push(...errors.map((error) => error.toJSON()));
  return {
    errors: context.errors.length > 0 ? context.errors : undefined,
    data,
    extensions: tracing.finish(),
  };
}

export function checkRequest({
  query,
  operationName,
  variables,
}: GraphqlRequest): Refusal | { document: DocumentNode; operation: OperationDefinitionNode } {
  if (!query) return refuse('no query string supplied in request');
  let document: DocumentNode;
  try {
    document = parse(query);
  } catch (error) {
    if (!(error instanceof GraphQLError)) throw error;
    const message = error.message.replace(/^Syntax Error: |\.$/g, '').replace(/"(\W+)"/g, '$1');
    return { errors: [{ message, locations: error.locations }] };
  }
  const invalid = validate(schema, document, [...specifiedRules, olderIntrospection]);
  if (invalid.length > 0) return { errors: invalid.map((error) => error.toJSON()) };

  const operation = getOperationAST(document, operationName || undefined);
  if (!operation) {
    return refuse(
      operationName
        ? `Supplied operation name ${operationName} isn't present in the request.`
        : 'Operation name must by supplied when query has more than 1 operation.',
    );
  }
  for (const definition of operation.variableDefinitions ?? []) {
    if (!getVariableValues(schema, [definition], variables ?? {}).errors) continue;
    const name = definition.variable.name.value;
    const value = variables?.[name];
    const type = print(definition.type).replace(/\W/g, '');
    const message = value === undefined ? 'must be defined' : `cannot use ${typeof value} as ${type}`;
    return { errors: [{ message, path: ['variable', name] }] };
  }
  return { document, operation };
}

function refuse(message: string): Refusal {
  return { errors: [{ message }] };
}

/** Dgraph runs a subscription as the query of the same name: once over HTTP, and at each poll on a socket. */
function asOneOffQuery(document: DocumentNode): DocumentNode {
  const definitions = document.definitions.map((node) =>
    node.kind === Kind.OPERATION_DEFINITION && node.operation === OperationTypeNode.SUBSCRIPTION
      ? { ...node, operation: OperationTypeNode.QUERY }
      : node,
  );
  return { ...document, definitions };
}
