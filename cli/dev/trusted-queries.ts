import { Kind, type OperationDefinitionNode, OperationTypeNode, parse } from 'graphql';
import { TrustedDocuments } from '../../src/internal.ts';
import { readGatewayOptions } from '../check/worker.ts';
import { requireWranglerConfig } from '../wrangler-config.ts';

/** If the Worker runs only trusted documents, its queries that need no variables, shortest first. */
export async function findTrustedQueries(env = ''): Promise<string[] | undefined> {
  const options = await readGatewayOptions(requireWranglerConfig(), env);
  if (!options?.trustedDocuments) return undefined;
  const { mode, texts } = new TrustedDocuments(options.trustedDocuments);
  if (mode !== 'strict') return undefined;
  return [...texts].filter(isPlainQuery).sort((a, b) => a.length - b.length);
}

function isPlainQuery(text: string): boolean {
  try {
    const [only, ...others] = parse(text).definitions.filter(
      (node) => node.kind === Kind.OPERATION_DEFINITION,
    );
    return others.length === 0 && only?.operation === OperationTypeNode.QUERY && !needsVariables(only);
  } catch {
    return false;
  }
}

function needsVariables({ variableDefinitions = [] }: OperationDefinitionNode): boolean {
  return variableDefinitions.some(
    ({ type, defaultValue }) => type.kind === Kind.NON_NULL_TYPE && !defaultValue,
  );
}
