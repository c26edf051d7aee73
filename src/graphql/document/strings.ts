import { type DocumentNode, parseValue, type StringValueNode, visit } from 'graphql';
import { sourceOf } from './rewriting.ts';

const BLOCK = '"""';
const ESCAPED_SURROGATE = /\\(?:u[dD][89a-fA-F][\da-fA-F]{2}|(.))/g;

/** Gives each string the value that Dgraph reads, where that is not the specification's. Checks must see that one. */
export function readStringsAsDgraph(ast: DocumentNode, text: string): void {
  if (!text.includes(BLOCK) && !/\\ud/i.test(text)) return;
  visit(ast, {
    StringValue(node) {
      const source = sourceOf(node);
      Object.assign(node, { value: node.block ? blockValueOf(source) : (splitPairs(source) ?? node.value) });
    },
  });
}

/** Dgraph counts the first line too when it looks for the common indent. */
function blockValueOf(source: string): string {
  const lines = source
    .slice(BLOCK.length, -BLOCK.length)
    .replaceAll(`\\${BLOCK}`, BLOCK)
    .split(/\r\n?|\n/);
  const indents = lines.map((line) => line.search(/[^ \t]/));
  const common = indents.reduce((least, indent) => (indent < 0 ? least : Math.min(least, indent)), Infinity);
  return lines
    .map((line, index) => (index === 0 ? line : line.slice(common)))
    .slice(
      indents.findIndex((indent) => indent >= 0),
      indents.findLastIndex((indent) => indent >= 0) + 1,
    )
    .join('\n');
}

/** Dgraph doesn't join the escaped halves of a character, and reads each as U+FFFD. */
function splitPairs(source: string): string | undefined {
  if (!/\\ud/i.test(source)) return undefined;
  const split = source.replace(ESCAPED_SURROGATE, (escaped, other) => (other ? escaped : '\uFFFD'));
  return (parseValue(split) as StringValueNode).value;
}
