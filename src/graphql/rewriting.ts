import {
  type ASTNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type OperationDefinitionNode,
  visit,
} from 'graphql';
import type { Fragments } from './fragments.ts';

// The caller's own text is spliced. graphql-js's printer indents a block string again at every level that it
// is nested in, which can make a document a hundred times larger.
const sourceOf = ({ loc }: ASTNode) => loc?.source.body.slice(loc.start, loc.end) ?? '';
const joined = (nodes: readonly ASTNode[] = []) => nodes.map(sourceOf).join(' ');
const enclosed = (open: string, nodes: readonly ASTNode[] | undefined, close: string) =>
  nodes?.length ? `${open}${joined(nodes)}${close}` : '';

/** Writes an operation with other root fields, and without what they leave unused, which Dgraph would refuse. */
export function writeOperation(
  operation: OperationDefinitionNode,
  fields: FieldNode[],
  fragments: Fragments,
): string {
  const usedVariables = new Set<string>();
  const usedFragments = new Set<FragmentDefinitionNode>();
  const noteUses = (node: ASTNode) =>
    visit(node, {
      Variable: ({ name }) => void usedVariables.add(name.value),
      FragmentSpread: ({ name }) =>
        void usedFragments.add(fragments.get(name.value) as FragmentDefinitionNode),
    });
  for (const node of [...fields, ...(operation.directives ?? [])]) noteUses(node);
  // A Set's iterator also reaches what is added on the way.
  for (const fragment of usedFragments) noteUses(fragment);

  const variables = operation.variableDefinitions?.filter(({ variable }) =>
    usedVariables.has(variable.name.value),
  );
  const header = `${operation.operation} ${operation.name?.value ?? ''}${enclosed('(', variables, ')')}`;
  return `${header}${joined(operation.directives)}{${fields.map(writeField).join(' ')}}${joined([...usedFragments])}`;
}

function writeField({ alias, name, arguments: args, directives, selectionSet }: FieldNode): string {
  const call = `${alias ? `${alias.value}:` : ''}${name.value}${enclosed('(', args, ')')}`;
  return `${call}${joined(directives)}${enclosed('{', selectionSet?.selections, '}')}`;
}
