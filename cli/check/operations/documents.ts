import { type ExecutableDefinitionNode, isExecutableDefinitionNode, Kind } from 'graphql';
import {
  GatewayError,
  type Manifest,
  parseDocument,
  definitionsIn as readDefinitions,
  TrustedDocuments,
} from '../../../src/internal.ts';
import { readText } from '../../text-file.ts';
import { type Finding, finding } from '../finding.ts';
import { findOperationFiles, type OperationFile } from './files.ts';
import { type Arguments, withArguments } from './relay.ts';
import { BEGINS_AS_SCHEMA, findTags, type Snippet } from './tags.ts';

/** A document as a client would send it. */
export interface SentDocument {
  text: string;
  /** Where a line of the text was written. */
  placeOf(line?: number): string;
  isHandlers?: boolean;
}

interface Written {
  path: string;
  node: ExecutableDefinitionNode;
  text: string;
  firstLine: number;
  isHandlers?: boolean;
}

/** Ends a cycle of fragments whose arguments grow at each turn. */
const MAX_FRAGMENTS = 5000;

/** The operations in the app's files, each with the fragments that it needs, whichever file has them. */
export function readDocuments(paths: string[]): { documents: SentDocument[]; findings: Finding[] } {
  const findings: Finding[] = [];
  const documents: SentDocument[] = [];
  const written: Written[] = [];
  const files = new Map(paths.flatMap(findOperationFiles).map((file) => [file.path, file]));
  for (const file of files.values()) {
    if (file.kind === 'manifest') documents.push(...readManifest(file.path));
    else
      written.push(
        ...snippetsIn(file, findings).flatMap((snippet) => definitionsIn(file.path, snippet, findings)),
      );
  }
  const fragments = written.filter(({ node }) => node.kind === Kind.FRAGMENT_DEFINITION);
  for (const one of written)
    if (one.node.kind === Kind.OPERATION_DEFINITION) documents.push(assemble(one, fragments));

  if (paths.length > 0 && documents.length + findings.length === 0) {
    const remedy = 'Name .graphql files, code with operations in it, a folder of them, or a manifest.';
    findings.push(finding('operation_not_examined', paths.join(' '), 'No operation was found here.', remedy));
  }
  return { documents, findings };
}

/** A manifest has no lines worth naming, so a document goes by the name of its operation. */
export function documentsOf(manifest: Manifest, origin: string): SentDocument[] {
  return [...new TrustedDocuments({ manifest }).texts].map((text, index) => {
    const name = /\b(?:query|mutation|subscription)\s+(\w+)/.exec(text)?.[1] ?? `document ${index + 1}`;
    return { text, placeOf: () => `${origin} (${name})` };
  });
}

function readManifest(path: string): SentDocument[] {
  const text = readText(path);
  try {
    return documentsOf(JSON.parse(text), path);
  } catch (cause) {
    if (cause instanceof SyntaxError)
      throw new Error(`${path} is not valid JSON: ${cause.message}`, { cause });
    throw new Error(
      `${path} is neither a JSON object of documents by id, nor Apollo's persisted-query manifest.`,
      { cause },
    );
  }
}

function snippetsIn({ path, kind }: OperationFile, findings: Finding[]): Snippet[] {
  try {
    const text = readText(path);
    if (kind === 'code') return findTags(text);
    const isEmpty = text.replace(/#.*/g, '').trim() === '';
    return isEmpty ? [] : [{ text, firstLine: 1 }];
  } catch (error) {
    findings.push(finding('operation_not_examined', path, (error as Error).message, 'Correct the file.'));
    return [];
  }
}

function definitionsIn(
  path: string,
  { text, firstLine, isDynamic, isHandlers }: Snippet,
  findings: Finding[],
): Written[] {
  if (isDynamic) {
    const message = 'Code is spliced into this document, so its text is known only when the app runs.';
    findings.push(
      finding(
        'operation_not_examined',
        `${path}:${firstLine}`,
        message,
        'Use variables and fragments instead.',
      ),
    );
    return [];
  }
  try {
    return parseDocument(text)
      .definitions.filter(isExecutableDefinitionNode)
      .map((node) => ({
        path,
        node,
        isHandlers,
        text: text.slice(node.loc?.start, node.loc?.end),
        firstLine: firstLine + (node.loc?.startToken.line ?? 1) - 1,
      }));
  } catch (error) {
    // Dgraph's grammar for schemas is more lenient than GraphQL's, and a folder may hold the schema too.
    if (BEGINS_AS_SCHEMA.test(text) && isSchema(text)) return [];
    const {
      message,
      details: { locations },
    } = GatewayError.from(error);
    const place = `${path}:${firstLine + (locations?.[0]?.line ?? 1) - 1}`;
    findings.push(
      BEGINS_AS_SCHEMA.test(text) && !holdsOperation(text)
        ? finding('operation_not_examined', place, message, 'Correct the file.')
        : finding('invalid_operation', place, message, 'Correct the operation.'),
    );
    return [];
  }
}

function isSchema(text: string): boolean {
  try {
    return !readDefinitions(text).some(isExecutableDefinitionNode);
  } catch {
    return false;
  }
}

/** The query of an @auth rule stands in a string. */
function holdsOperation(text: string): boolean {
  return /^\s*(query|mutation|subscription|fragment)\b[\w\s]*[({]/m.test(text.replace(/"""[\s\S]*?"""/g, ''));
}

function assemble(operation: Written, fragments: Written[]): SentDocument {
  const parts = new Map([['', { ...operation, given: {} as Arguments }]]);
  const names = new Map<string, string>();
  // The loop also meets the fragments that it adds. One that gets different arguments is added once for each.
  for (const [ownName, part] of parts) {
    part.text = withArguments(part.text, part.given, (name, given) => {
      const named = fragments.filter((fragment) => fragment.node.name?.value === name);
      const fragment = named.find((candidate) => candidate.path === part.path) ?? named[0];
      const key = JSON.stringify([name, given]);
      if (!fragment || parts.size > MAX_FRAGMENTS) return name;
      const copy = names.get(key) ?? (parts.has(name) ? `${name}_${parts.size}` : name);
      if (!parts.has(copy)) parts.set(copy, { ...fragment, given });
      names.set(key, copy);
      return copy;
    });
    if (ownName) part.text = part.text.replace(/^(fragment\s+)\w+/, `$1${ownName}`);
  }
  const places = [...parts.values()].flatMap(({ path, text, firstLine }) =>
    text.split('\n').map((_, index) => `${path}:${firstLine + index}`),
  );
  return {
    text: [...parts.values()].map(({ text }) => text).join('\n'),
    placeOf: (line = 1) => places[line - 1] ?? operation.path,
    isHandlers: operation.isHandlers,
  };
}
