import {
  type ASTNode,
  type FieldNode,
  type FragmentDefinitionNode,
  Kind,
  type OperationDefinitionNode,
  TokenKind,
  type VariableDefinitionNode,
  visit,
} from 'graphql';
import { tokensOf } from './spellings.ts';
import type { Fragments, Variables } from './values.ts';

// The caller's own text is spliced. graphql-js's printer indents a block string again at every level that it
// is nested in, which can make a document a hundred times larger.
const sourceOf = ({ loc }: ASTNode) => loc?.source.body.slice(loc.start, loc.end) ?? '';
const enclosed = (open: string, text: string, close: string) => text && `${open}${text}${close}`;

/**
 * Writes an operation whose root has fields only, without its defaults, and without the variables and fragments
 * that it leaves unused, which Dgraph would refuse. The `inlined` variables, which hold a number or a list of
 * them, are written where they are used.
 */
export function writeOperation(
  definition: OperationDefinitionNode,
  fragments: Fragments,
  variables: Variables,
  inlined: ReadonlySet<string> = new Set(),
): string {
  const fields = definition.selectionSet.selections as FieldNode[];
  const usedVariables = new Set<string>();
  const usedFragments = new Set<FragmentDefinitionNode>();
  const noteUses = (node: ASTNode) =>
    visit(node, {
      Variable: ({ name }) => void usedVariables.add(name.value),
      FragmentSpread: ({ name }) =>
        void usedFragments.add(fragments.get(name.value) as FragmentDefinitionNode),
    });
  for (const node of [...fields, ...(definition.directives ?? [])]) noteUses(node);
  // A Set's iterator also reaches what is added on the way.
  for (const fragment of usedFragments) noteUses(fragment);

  const write = (nodes: readonly ASTNode[] = []) =>
    nodes.map((node) => (inlined.size > 0 ? withValues(node, inlined, variables) : sourceOf(node))).join(' ');
  const writeField = ({ alias, name, arguments: args, directives, selectionSet }: FieldNode) =>
    `${alias ? `${alias.value}:` : ''}${name.value}${enclosed('(', write(args), ')')}` +
    `${write(directives)}${enclosed('{', write(selectionSet?.selections), '}')}`;

  const definitions = (definition.variableDefinitions ?? [])
    .filter(({ variable: { name } }) => usedVariables.has(name.value) && !inlined.has(name.value))
    .map((each) => writeDefinition(each, variables));
  const header = `${definition.operation} ${definition.name?.value ?? ''}${enclosed('(', definitions.join(' '), ')')}`;
  return `${header}${write(definition.directives)}{${fields.map(writeField).join(' ')}}${write([...usedFragments])}`;
}

/**
 * A variable's definition with blanks in place of its default. With a default it could stand in a required place,
 * so its type becomes required, unless its value is null.
 */
export function writeDefinition(definition: VariableDefinitionNode, variables: Variables): string {
  const { loc, variable, type, defaultValue } = definition;
  const text = sourceOf(definition);
  if (!loc || !type.loc || !defaultValue?.loc) return text;

  const [start, end] = [type.loc.end - loc.start, defaultValue.loc.end - loc.start];
  const blanks = text.slice(start, end).replace(/[^\r\n]/g, ' ');
  const becomesRequired = type.kind !== Kind.NON_NULL_TYPE && variables.get(variable.name.value) !== null;
  return text.slice(0, start) + (becomesRequired ? blanks.replace(' ', '!') : blanks) + text.slice(end);
}

function withValues(node: ASTNode, inlined: ReadonlySet<string>, variables: Variables): string {
  const body = node.loc?.source.body ?? '';
  const tokens = tokensOf(node).filter(({ kind }) => kind !== TokenKind.COMMENT);
  let text = '';
  let at = node.loc?.start;
  for (const [index, { kind, start }] of tokens.entries()) {
    const name = tokens[index + 1];
    if (kind !== TokenKind.DOLLAR || !name || !inlined.has(name.value)) continue;
    text += `${body.slice(at, start)} ${JSON.stringify(variables.get(name.value))} `;
    at = name.end;
  }
  return text + body.slice(at, node.loc?.end);
}
