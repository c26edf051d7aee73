import { setTimeout as sleep } from 'node:timers/promises';
import type { SchemaFile } from '../authorization.ts';
import { applySchema, findSchemaProblems, type HeaderMap } from '../dgraph/admin.ts';
import { readText } from '../text-file.ts';

const POLL_MS = 250;
const MAX_PROBLEMS_SHOWN = 10;
const KEY_PROBLEM = /invalid key|Verification key|\bJWK|\bGet "http/;

/** What it takes to write to a Dgraph that `dev` didn't start. */
export interface Access {
  headers?: HeaderMap;
  /** Marks a schema as loaded by `dev`. */
  stamp?(schema: string): string;
}

export function putSchema(url: string, schema: string, { headers, stamp }: Access): Promise<void> {
  return applySchema(url, stamp?.(schema) ?? schema, headers);
}

export function readSchemaFile(path: string): SchemaFile {
  const text = readText(path);
  if (!text.trim()) throw new Error(`${path} is empty.`);
  return { path, text };
}

/** Throws Dgraph's complaints, each with its place in the file. */
export async function loadSchema(url: string, file: SchemaFile, access: Access = {}): Promise<void> {
  const problems = await findSchemaProblems(url, file.text, access.headers);
  if (problems.length === 0) return putSchema(url, file.text, access).catch(adviseOnKeys);

  const shown = problems.slice(0, MAX_PROBLEMS_SHOWN).map((problem) => placed(problem, file));
  if (problems.length > shown.length) shown.push(`and ${problems.length - shown.length} more.`);
  const isGenerated = /^input Add\w+Input\b/m.test(file.text);
  if (isGenerated)
    shown.push('This looks like the API that Dgraph generates. It needs the schema that you wrote.');
  adviseOnKeys(new Error(`Dgraph refused ${file.path}:\n  ${shown.join('\n  ')}`));
}

function adviseOnKeys(cause: Error): never {
  if (!KEY_PROBLEM.test(cause.message)) throw cause;
  throw new Error(`${cause.message}\nTo work without your sign-in provider's key, add --local-tokens.`, {
    cause,
  });
}

function placed(problem: string, { path, text }: SchemaFile): string {
  const [, given, message = problem] = /^input:(\d*):? (.*)/s.exec(problem) ?? [];
  const line = Number(given) || guessLine(message, text);
  return `${path}${line ? `:${line}` : ''}: ${message}`;
}

/** Dgraph gives no line for an `@auth` rule, nor for its own comments. Zero stands for none. */
function guessLine(message: string, text: string): number {
  const lineOf = (matches: (line: string) => boolean) => text.split('\n').findIndex(matches) + 1;
  const type = /^Type (\w+)/.exec(message)?.[1];
  if (type)
    return lineOf((line) => new RegExp(`^\\s*(extend\\s+)?(type|interface)\\s+${type}\\b`).test(line));
  const comment = /comment: `(#.*?)`/.exec(message)?.[1];
  if (comment) return lineOf((line) => line.trim() === comment);
  const isAboutTokens = /Authorization|\bkey\b|jw[kt]|^Get "/i.test(message);
  return isAboutTokens ? lineOf((line) => /^\s*#\s*Dgraph\.Authorization/.test(line)) : 0;
}

/** Loads the file again whenever its text changes. Polling also follows editors that save by renaming. */
export async function followSchema(
  { path, text }: SchemaFile,
  load: (file: SchemaFile) => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  let [handled, previous] = [text, text];
  while (await sleep(POLL_MS, true, { signal }).catch(() => false)) {
    const current = textOrProblem(path);
    // A file that differs from one look to the next may be half written.
    const isSettled = current === previous;
    previous = current;
    if (!isSettled || current === handled) continue;
    handled = current;
    try {
      await load(readSchemaFile(path));
      console.log(`Loaded ${path} again.`);
    } catch (error) {
      if (!signal.aborted) console.error(`${(error as Error).message}\nDgraph keeps the previous schema.`);
    }
  }
}

function textOrProblem(path: string): string {
  try {
    return readText(path);
  } catch (error) {
    return String(error);
  }
}
