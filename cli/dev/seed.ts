import {
  type DocumentNode,
  GraphQLError,
  Kind,
  Lexer,
  OperationTypeNode,
  parse,
  print,
  Source,
  separateOperations,
  TokenKind,
} from 'graphql';
import { callGraphql } from '../dgraph/admin.ts';
import { readText } from '../text-file.ts';
import { type Access, putSchema } from './schema.ts';

/** One mutation of a seed file, with the fragments that it uses. */
export interface SeedMutation {
  place: string;
  document: string;
}

export function readSeed(path: string): SeedMutation[] {
  const { definitions } = parseFile(path);
  const fragments = definitions.filter(({ kind }) => kind === Kind.FRAGMENT_DEFINITION);
  return definitions
    .filter(({ kind }) => kind !== Kind.FRAGMENT_DEFINITION)
    .flatMap((definition) => {
      const place = `${path}:${definition.loc?.startToken.line}`;
      if (
        definition.kind !== Kind.OPERATION_DEFINITION ||
        definition.operation !== OperationTypeNode.MUTATION
      ) {
        throw new Error(`${place} is not a mutation. A seed holds only mutations and their fragments.`);
      }
      const documents = separateOperations({ kind: Kind.DOCUMENT, definitions: [definition, ...fragments] });
      return Object.values(documents).map((document) => ({ place, document: print(document) }));
    });
}

function parseFile(path: string): DocumentNode {
  try {
    return parse(readText(path));
  } catch (error) {
    if (!(error instanceof GraphQLError)) throw error;
    throw new Error(`${path}:${error.locations?.[0]?.line}: ${error.message}`, { cause: error });
  }
}

/** Nobody is signed in, and Dgraph would deny a guarded write without a word. So the rules are lifted meanwhile. */
export async function runSeed(
  url: string,
  schema: string,
  mutations: SeedMutation[],
  access: Access = {},
): Promise<void> {
  const unguarded = withoutAccessRules(schema);
  try {
    if (unguarded !== schema) await putSchema(url, unguarded, access);
    for (const { place, document } of mutations) {
      await callGraphql(`${url}/graphql`, document, {}, access.headers).catch((cause: Error) => {
        throw new Error(`${place}: ${cause.message}`, { cause });
      });
    }
  } finally {
    // Also after a failure, since the Dgraph may outlive this command.
    if (unguarded !== schema) await putSchema(url, schema, access);
  }
}

/** Goes by tokens, because Dgraph's parser takes some schemas that the one in graphql-js refuses. */
function withoutAccessRules(schema: string): string {
  const lexer = new Lexer(new Source(schema));
  let kept = '';
  let keepFrom = 0;
  while (lexer.advance().kind !== TokenKind.EOF) {
    const { kind, start } = lexer.token;
    if (kind !== TokenKind.AT || !['auth', 'generate'].includes(lexer.advance().value)) continue;
    if (lexer.lookahead().kind === TokenKind.PAREN_L) {
      while (![TokenKind.PAREN_R, TokenKind.EOF].some((end) => end === lexer.token.kind)) lexer.advance();
    }
    kept += `${schema.slice(keepFrom, start)} `;
    keepFrom = lexer.token.end;
  }
  return (kept + schema.slice(keepFrom)).replace(/^\s*#\s*Dgraph\.Authorization.*/m, '');
}
