import {
  type DocumentNode,
  type ExecutableDefinitionNode,
  type FragmentDefinitionNode,
  GraphQLError,
  Kind,
  type OperationDefinitionNode,
  type ValueNode,
} from 'graphql';
import { detached } from '../../base/detached.ts';
import { GatewayError, quoted } from '../../base/errors.ts';
import { invalid, tooManyTokens } from '../refusals.ts';
import { DgraphParser } from '../schema/syntax.ts';
import { canonicalise, mask, tokensOf } from './spellings.ts';
import { countWrittenOut, type Fragments, nestedTooDeeply } from './tokens.ts';

/** What is known about a document before its variables are. It is remembered from request to request. */
export interface Document {
  fragments: Fragments;
  operations: OperationDefinitionNode[];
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
  for (const definition of ast.definitions) {
    if (definition.kind === Kind.FRAGMENT_DEFINITION) addUnique(fragments, definition, 'fragment');
    else if (definition.kind === Kind.OPERATION_DEFINITION) addUnique(definitions, definition, 'operation');
    else throw invalid('Only operations and fragments can be executed, not type definitions.', definition);
  }
  const anonymous = definitions.get('');
  if (anonymous && definitions.size > 1)
    throw invalid('An anonymous operation must be the only one.', anonymous);

  const operations = [...definitions.values()];
  const tokens = countWrittenOut(operations, fragments);
  if (tokens > maxTokens) throw tooManyTokens(maxTokens);

  let masked: string | undefined;
  return {
    fragments,
    operations,
    tokens,
    estimatedBytes: bytesOfText(text) + tokensOf(ast).length * BYTES_PER_TOKEN,
    maskedText: () => (masked ??= detached(mask(ast))),
    canonicalText: () => canonicalise(ast),
  };
}

/** The text, and the values of its strings. The lexer leaves those in pieces, two for each escape. */
function bytesOfText(text: string): number {
  let bytes = text.length * 4;
  for (let at = text.indexOf('\\'); at >= 0; at = text.indexOf('\\', at + 2)) bytes += BYTES_PER_ESCAPE;
  return bytes;
}

export function selectOperation({ operations }: Document, name: string | undefined): OperationDefinitionNode {
  if (name === undefined && operations.length > 1) {
    throw invalid('The document has several operations, so operationName must say which one to run.');
  }
  const selected = operations.find((definition) => name === undefined || definition.name?.value === name);
  if (!selected)
    throw invalid(`The document has no operation${name === undefined ? '' : ` named ${quoted(name)}`}.`);
  return selected;
}

export function parseDocument(text: string, maxTokens = Infinity): DocumentNode {
  try {
    return new DgraphParser(text, { maxLexicalTokens: maxTokens, maxComments: maxTokens }).parseDocument();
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

function addUnique<Node extends ExecutableDefinitionNode>(
  byName: Map<string, Node>,
  node: Node,
  what: string,
): void {
  const name = node.name?.value ?? '';
  const which = name ? `${what} named ${quoted(name)}` : 'anonymous operation';
  if (byName.has(name)) throw invalid(`There can be only one ${which}.`, node);
  byName.set(name, node);
}

export function hasVariable(value: ValueNode): boolean {
  if (value.kind === Kind.LIST) return value.values.some(hasVariable);
  if (value.kind === Kind.OBJECT) return value.fields.some((field) => hasVariable(field.value));
  return value.kind === Kind.VARIABLE;
}
