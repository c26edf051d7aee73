import {
  type ASTNode,
  type FieldNode,
  type FragmentDefinitionNode,
  Kind,
  type OperationDefinitionNode,
  type VariableDefinitionNode,
  visit,
} from 'graphql';
import type { Fragments, Variables } from './values.ts';

/** Changes to an operation's text. */
export interface Edits {
  removed: Set<ASTNode>;
  /** Text to put after the opening brace of an object or a selection set. */
  inserted: Map<ASTNode, string>;
}

// The caller's own text is spliced. graphql-js's printer indents a block string again at every level that it
// is nested in, which can make a document a hundred times larger.
export const sourceOf = ({ loc }: ASTNode) => loc?.source.body.slice(loc.start, loc.end) ?? '';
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
  edits?: Edits,
): string {
  const fields = definition.selectionSet.selections as FieldNode[];
  const usedVariables = new Set<string>();
  const usedFragments = new Set<FragmentDefinitionNode>();

  function writeNode(outer: ASTNode): string {
    const { source, start = 0, end } = outer.loc ?? {};
    let [text, at] = ['', start];
    const splice = (from = 0, to = 0, replacement = '') => {
      text += `${source?.body.slice(at, from)} ${replacement} `;
      at = to;
    };
    visit(outer, {
      enter(node) {
        const { start = 0, end } = node.loc ?? {};
        if (edits?.removed.has(node)) {
          splice(start, end);
          return false;
        }
        if (edits?.inserted.has(node)) splice(start + 1, start + 1, edits.inserted.get(node));
        if (node.kind === Kind.FRAGMENT_SPREAD)
          usedFragments.add(fragments.get(node.name.value) as FragmentDefinitionNode);
        if (node.kind !== Kind.VARIABLE) return undefined;
        if (inlined.has(node.name.value)) splice(start, end, JSON.stringify(variables.get(node.name.value)));
        else usedVariables.add(node.name.value);
        return undefined;
      },
    });
    return text + source?.body.slice(at, end);
  }

  const write = (nodes: readonly ASTNode[] = []) => nodes.map(writeNode).join(' ');
  const writeField = ({ alias, name, arguments: args, directives, selectionSet }: FieldNode) =>
    `${alias ? `${alias.value}:` : ''}${name.value}${enclosed('(', write(args), ')')}` +
    `${write(directives)}${enclosed('{', write(selectionSet?.selections), '}')}`;
  const body = `${write(definition.directives)}{${fields.map(writeField).join(' ')}}`;
  // A Set's iterator also reaches what is added on the way.
  const fragmentTexts = [...usedFragments.values().map(writeNode)];

  const definitions = (definition.variableDefinitions ?? [])
    .filter(({ variable: { name } }) => usedVariables.has(name.value))
    .map((each) => writeDefinition(each, variables));
  const header = `${definition.operation} ${definition.name?.value ?? ''}${enclosed('(', definitions.join(' '), ')')}`;
  return header + body + fragmentTexts.join(' ');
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
