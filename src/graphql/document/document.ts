import {
  type DocumentNode,
  type ExecutableDefinitionNode,
  type FragmentDefinitionNode,
  GraphQLError,
  Kind,
  Lexer,
  type OperationDefinitionNode,
  parse,
  Source,
  TokenKind,
} from 'graphql';
import { detached } from '../../base/detached.ts';
import { GatewayError, quoted } from '../../base/errors.ts';
import { MAX_NESTING } from '../../base/json.ts';
import { invalid, tooManyTokens } from '../refusals.ts';
import { type Fragments, type Shape, ShapeReader } from './shape.ts';
import { canonicalise, mask, tokensOf } from './spellings.ts';

/** What is known about a document before its variables are. It is remembered from request to request. */
export interface Document {
  fragments: Fragments;
  operations: { definition: OperationDefinitionNode; shape: Shape }[];
  /** Of all operations, with their fragments written out: they are all validated. */
  tokens: number;
  estimatedBytes: number;
  /** Without its literals, for a span. */
  maskedText(): string;
  /** The same for all the forms in which clients send it. */
  canonicalText(): string;
}

const BYTES_PER_TOKEN = 500;
const BYTES_PER_ESCAPE = 100;

export function analyseDocument(text: string, maxTokens: number): Document {
  const ast = parseDocument(detached(text), maxTokens);
  const fragments = new Map<string, FragmentDefinitionNode>();
  const definitions = new Map<string, OperationDefinitionNode>();
  const writtenTokens = new Map<ExecutableDefinitionNode, number>();
  for (const definition of ast.definitions) {
    if (definition.kind === Kind.FRAGMENT_DEFINITION) addUnique(fragments, definition, 'fragment');
    else if (definition.kind === Kind.OPERATION_DEFINITION) addUnique(definitions, definition, 'operation');
    else throw invalid('Only operations and fragments can be executed, not type definitions.', definition);
    writtenTokens.set(definition, countTokens(definition));
  }
  const anonymous = definitions.get('');
  if (anonymous && definitions.size > 1)
    throw invalid('An anonymous operation must be the only one.', anonymous);

  const reader = new ShapeReader(fragments, writtenTokens);
  const operations = [...definitions.values()].map((definition) => ({
    definition,
    shape: reader.ofOperation(definition),
  }));
  reader.refuseUnusedFragments();
  const tokens = operations.reduce((total, { shape }) => total + shape.tokens, 0);
  if (tokens > maxTokens) throw tooManyTokens(maxTokens);

  const allTokens = tokensOf(ast).length;
  return {
    fragments,
    operations,
    tokens,
    estimatedBytes: bytesOfText(text) + allTokens * BYTES_PER_TOKEN,
    maskedText: once(() => detached(mask(ast))),
    canonicalText: () => canonicalise(ast),
  };
}

/** The text, and the values of its strings. The lexer leaves those in pieces, two for each escape. */
function bytesOfText(text: string): number {
  let bytes = text.length * 4;
  for (let at = text.indexOf('\\'); at >= 0; at = text.indexOf('\\', at + 2)) bytes += BYTES_PER_ESCAPE;
  return bytes;
}

function once(make: () => string): () => string {
  let text: string | undefined;
  return () => (text ??= make());
}

export type SelectedOperation = Document['operations'][number];

export function selectOperation({ operations }: Document, name: string | undefined): SelectedOperation {
  if (name === undefined && operations.length > 1) {
    throw invalid('The document has several operations, so operationName must say which one to run.');
  }
  const selected = operations.find(({ definition }) => name === undefined || definition.name?.value === name);
  if (!selected)
    throw invalid(`The document has no operation${name === undefined ? '' : ` named ${quoted(name)}`}.`);
  return selected;
}

/** Dgraph takes `queryPost()`, which GraphQL's grammar does not. Blanks keep every position as it was. */
function withoutEmptyArguments(text: string, maxTokens: number): string {
  if (!/\([\s,]*\)/.test(text)) return text;
  const lexer = new Lexer(new Source(text));
  let kept = '';
  try {
    for (let count = 0; count < maxTokens && lexer.token.kind !== TokenKind.EOF; count++) {
      const [before, { kind, start }] = [lexer.token, lexer.advance()];
      if (before.kind === TokenKind.PAREN_L && kind === TokenKind.PAREN_R)
        kept += `${text.slice(kept.length, before.start)} ${text.slice(before.end, start)} `;
    }
  } catch {
    // The parser reports it.
  }
  return kept + text.slice(kept.length);
}

export function parseDocument(written: string, maxTokens = Infinity): DocumentNode {
  const text = withoutEmptyArguments(written, maxTokens);
  try {
    return parse(text, { maxLexicalTokens: maxTokens, maxComments: maxTokens });
  } catch (error) {
    // The parser recurses, and a few thousand opening brackets overflow its stack.
    if (error instanceof RangeError) throw nestedTooDeeply();
    if (!(error instanceof GraphQLError)) throw error;
    if (/^Syntax Error: Document contains more than \d+ /.test(error.message)) throw tooManyTokens(maxTokens);
    throw new GatewayError('GRAPHQL_PARSE_FAILED', error.message.slice(0, 300), {
      locations: error.locations,
    });
  }
}

/** A fragment counts as its selections alone, since that is what writing it out would add. */
function countTokens(definition: ExecutableDefinitionNode): number {
  const selectionsStart = definition.selectionSet.loc?.startToken;
  let count = 0;
  let nesting = 0;
  for (const token of tokensOf(definition)) {
    const { kind } = token;
    if (token === selectionsStart && definition.kind === Kind.FRAGMENT_DEFINITION) count = -2;
    if (kind !== TokenKind.COMMENT) count++;
    if (kind === TokenKind.BRACE_R || kind === TokenKind.BRACKET_R) nesting--;
    if ((kind === TokenKind.BRACE_L || kind === TokenKind.BRACKET_L) && ++nesting > MAX_NESTING)
      throw nestedTooDeeply();
  }
  return count;
}

function addUnique<Node extends ExecutableDefinitionNode>(
  byName: Map<string, Node>,
  node: Node,
  what: string,
): void {
  const name = node.name?.value ?? '';
  if (byName.has(name)) {
    throw invalid(
      `There can be only one ${name ? `${what} named ${quoted(name)}` : 'anonymous operation'}.`,
      node,
    );
  }
  byName.set(name, node);
}

function nestedTooDeeply(): GatewayError {
  return new GatewayError('TOO_DEEP', `The document nests brackets more than ${MAX_NESTING} levels deep.`);
}
