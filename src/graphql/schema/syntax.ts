import {
  type DefinitionNode,
  GraphQLError,
  Kind,
  type NameNode,
  type TokenKind,
  type TypeNode,
} from 'graphql';
import { Parser } from 'graphql/language/parser.js';

/** Dgraph's grammar is more lenient than GraphQL's. */
export class DgraphParser extends Parser {
  /** It takes `true`, `false` and `null` as values of an enum. */
  override parseEnumValueName(): NameNode {
    return this.parseName();
  }

  /** It takes `queryPost()` and `@search()`, and a type with nothing between its braces. */
  override optionalMany<Item>(open: TokenKind, parseItem: () => Item, close: TokenKind): Item[] | undefined {
    return this.peek(open) ? this.any(open, parseItem, close) : undefined;
  }

  /** It takes an empty description before `extend`. */
  override parseDefinition(): DefinitionNode {
    if (this._lexer.token.value === '') this.advanceLexer();
    return super.parseDefinition();
  }
}

// It takes half a surrogate pair in a string, and a name right after a number.
const SURROGATE = /\\ud[89a-f][\da-f]{2}/gi;
const SKIPPED_OR_NUMBER =
  /"""(?:\\"""|[\s\S])*?"""|"(?:[^"\\]|\\.)*"|#.*|[a-z_]\w*|(\d+(?:\.\d+)?(?:e[+-]?\d+)?)/gi;

/** What it throws names a line, and never quotes the text. */
export function definitionsIn(sdl: string): readonly DefinitionNode[] {
  const parse = (text: string) => new DgraphParser(text, { noLocation: true }).parseDocument().definitions;
  try {
    return parse(sdl);
  } catch {
    try {
      const spaced = sdl.replace(SKIPPED_OR_NUMBER, (match, number) => (number ? `${match} ` : match));
      return parse(spaced.replace(SURROGATE, '\\ufffd'));
    } catch (error) {
      const line = error instanceof GraphQLError ? error.locations?.[0]?.line : undefined;
      throw new TypeError(`it has a syntax error${line ? ` in line ${line}` : ''}`);
    }
  }
}

/** As in `[ID!]`. */
export function typeText(node: TypeNode): string {
  if (node.kind === Kind.NAMED_TYPE) return node.name.value;
  return node.kind === Kind.LIST_TYPE ? `[${typeText(node.type)}]` : `${typeText(node.type)}!`;
}
