import { type ASTNode, type DocumentNode, Kind, print, visit } from 'graphql';
import { parseDocument } from '../../../src/internal.ts';
import type { SentDocument } from './documents.ts';

/** These speak to the client or its compiler, which removes them before a document is sent. */
const OF_APOLLO_AND_URQL = 'connection|nonreactive|unmask|export|required|optional|populate|_\\w+';
const OF_RELAY =
  'alias|catch|(append|prepend|delete)(Edge|Node|Record)|inline|no_inline|preloadable|raw_response_type|refetchable|relay|throwOnFieldError';
const CLIENT_DIRECTIVE = new RegExp(`^(${OF_APOLLO_AND_URQL}|${OF_RELAY})$`);

/** Blanks what a client keeps to itself, which leaves the lines as they were. Undefined if nothing is left to send. */
export function withoutClientParts(sent: SentDocument): SentDocument | undefined {
  if (!/@|__id/.test(sent.text)) return sent;
  const ast = parseOrNot(sent.text);
  if (!ast) return sent;
  const isLocal = (node: ASTNode) =>
    node.kind === Kind.FIELD &&
    (node.name.value === '__id' || node.directives?.some(({ name }) => name.value === 'client'));
  const [first] = ast.definitions;
  if (first?.kind === Kind.OPERATION_DEFINITION && first.selectionSet.selections.every(isLocal))
    return undefined;

  let { text } = sent;
  const replace = ({ loc }: ASTNode, by: string) => {
    if (!loc) return;
    const blanked = text.slice(loc.start, loc.end).replace(/[^\n]/g, ' ');
    text = text.slice(0, loc.start) + by + blanked + text.slice(loc.end);
  };
  const parts: ASTNode[] = [];
  visit(ast, {
    Field: (node) => (isLocal(node) ? !parts.push(node) : undefined),
    Directive: (node) => void (CLIENT_DIRECTIVE.test(node.name.value) && parts.push(node)),
  });
  // From the end, so that the positions of the others still hold. A selection must not become empty.
  for (const node of parts.reverse()) replace(node, node.kind === Kind.FIELD ? '__typename' : '');
  return { ...sent, text };
}

/** Equal for a document and what a code generator makes of it, by reordering it and adding `__typename`. */
export function signatureOf({ text }: SentDocument): string {
  const ast = parseOrNot(text);
  if (!ast) return text;
  const sorted = <Node extends ASTNode>(nodes: readonly Node[] = []) =>
    [...new Map(nodes.map((node) => [print(node), node]))]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, node]) => node);
  const lists = ['definitions', 'variableDefinitions', 'selections', 'arguments', 'directives', 'fields'];
  const inOrder = visit(ast, {
    leave(node) {
      if (node.kind === Kind.FIELD && print(node) === '__typename') return null;
      const own = Object.entries(node).filter(([key]) => lists.includes(key));
      return { ...node, ...Object.fromEntries(own.map(([key, nodes]) => [key, sorted(nodes)])) };
    },
  });
  return print(inOrder);
}

function parseOrNot(text: string): DocumentNode | undefined {
  try {
    return parseDocument(text);
  } catch {
    return undefined;
  }
}
