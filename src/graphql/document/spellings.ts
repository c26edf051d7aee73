import { type ASTNode, type DefinitionNode, type DocumentNode, type Token, TokenKind, visit } from 'graphql';

const MAX_MASKED_LENGTH = 4096;

/** Comments included. */
export function tokensOf({ loc }: ASTNode): Token[] {
  const tokens: Token[] = [];
  for (let token: Token | null | undefined = loc?.startToken; token; token = token.next) {
    tokens.push(token);
    if (token === loc?.endToken) break;
  }
  return tokens;
}

/** The document on one line, without comments and with `?` for every literal. */
export function mask(ast: DocumentNode): string {
  // Strings and numbers are tokens of their own, but only the grammar tells an enum value from a name.
  const namedLiterals = new Set<Token | undefined>();
  const note = ({ loc }: ASTNode) => void namedLiterals.add(loc?.startToken);
  visit(ast, { EnumValue: note, BooleanValue: note });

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
    if (text.length > MAX_MASKED_LENGTH) return `${text.slice(0, MAX_MASKED_LENGTH)}…`;
  }
  return text;
}

/** Clients reformat a document, reorder its fragments and add `__typename`. It is still the same query. */
export function canonicalise(ast: DocumentNode): string {
  const added = new Set<Token | undefined>();
  visit(ast, {
    Field: ({ name, alias }) =>
      void (name.value === '__typename' && !alias && added.add(name.loc?.startToken)),
  });
  const spell = (definition: DefinitionNode) =>
    tokensOf(definition)
      .filter((token) => token.kind !== TokenKind.COMMENT && !added.has(token))
      .map(({ kind, value }) => [kind, value]);
  return ast.definitions
    .map((definition) => JSON.stringify(spell(definition)))
    .sort()
    .join();
}
