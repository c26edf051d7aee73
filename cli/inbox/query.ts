import { type FieldNode, getOperationAST, Kind, parse, print, visit } from 'graphql';
import type { Finding } from './model.ts';

/** Stands for a masked literal while graphql-js reads the text. It is a valid enum value. */
const LITERAL = '__masked__';

export interface Line {
  text: string;
  /** The kinds of the findings about the field that starts on this line. */
  findingKinds: string[];
}

/** Lays out the one-line text of a span's `db.query.text`. */
export function formatQuery(text: string, findings: Finding[]): Line[] {
  try {
    return formatGraphql(text, findings);
  } catch {
    // DQL, or a document that was cut short.
    return indentBlocks(text).map((line) => ({ text: line, findingKinds: [] }));
  }
}

/** Of a document that was cut short, none. */
export function rootFieldsIn(text: string): string[] {
  try {
    const selections = getOperationAST(parseMasked(text))?.selectionSet.selections ?? [];
    return [...new Set(selections.flatMap((each) => (each.kind === Kind.FIELD ? each.name.value : [])))];
  } catch {
    return [];
  }
}

const parseMasked = (text: string) => parse(text.replaceAll('?', LITERAL));

function formatGraphql(text: string, findings: Finding[]): Line[] {
  const printed = print(parseMasked(text));
  const lines = printed
    .split('\n')
    .map((line): Line => ({ text: line.replaceAll(LITERAL, '?'), findingKinds: [] }));
  const path: string[] = [];
  visit(parse(printed), {
    Field: {
      enter({ name, loc }: FieldNode) {
        path.push(name.value);
        const here = findings.filter(({ place }) => place === path.join('.'));
        lines[(loc?.startToken.line ?? 0) - 1]?.findingKinds.push(...here.map(({ kind }) => kind));
      },
      leave: () => void path.pop(),
    },
  });
  return lines;
}

/** Puts each field on a line of its own, and keeps with it its alias, variable, arguments and directives. */
function indentBlocks(text: string): string[] {
  const lines: string[] = [];
  let depth = 0;
  let parentheses = 0;
  let previous = '{';
  for (const [token] of text.matchAll(/\s*(?:[{}()]|[^\s{}()]+)/g)) {
    const word = token.trim();
    const isInline = parentheses > 0;
    if (word === '}' && !isInline) depth = Math.max(depth - 1, 0);
    const continues =
      depth === 0 || /(:|^as|^(\.{3})?on|^\.{3})$/.test(previous) || /^([@({:]|as$)/.test(word);
    if (!isInline && (/^[{}]$/.test(previous) || word === '}' || !continues))
      lines.push('  '.repeat(Math.min(depth, 20)) + word);
    else lines.push(`${lines.pop()}${token}`);
    if (word === '{' && !isInline) depth++;
    parentheses += Number(word === '(') - Number(word === ')');
    previous = word;
  }
  return lines;
}
