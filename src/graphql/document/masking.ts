import { Kind, type Token, TokenKind } from 'graphql';
import { type Document, eachNode, tokensOf } from './document.ts';

const MAX_LENGTH = 4096;
const masked = new WeakMap<Document, string>();

/** The document on one line, without comments and with `?` for every literal. */
export function maskDocument(document: Document): string {
  let text = masked.get(document);
  if (text === undefined) {
    text = mask(document);
    masked.set(document, text);
  }
  return text;
}

function mask({ ast }: Document): string {
  // Strings and numbers are tokens of their own, but only the grammar tells an enum value from a name.
  const namedLiterals = new Set<Token | undefined>();
  eachNode(ast, ({ kind, loc }) => {
    if (kind === Kind.ENUM || kind === Kind.BOOLEAN) namedLiterals.add(loc?.startToken);
  });

  let text = '';
  let previous = '';
  // The first and last tokens mark the ends of the file.
  for (const token of tokensOf(ast).slice(1, -1)) {
    if (token.kind === TokenKind.COMMENT) continue;
    const isName = token.kind === TokenKind.NAME && !namedLiterals.has(token);
    const word = isName ? token.value : (token.value as string | undefined) === undefined ? token.kind : '?';
    const isJoined = /^([$@([]|\.{3})?$/.test(previous) || /^[:!()\]]$/.test(word);
    text += isJoined ? word : ` ${word}`;
    previous = word;
    if (text.length > MAX_LENGTH) return `${text.slice(0, MAX_LENGTH)}…`;
  }
  return text;
}
