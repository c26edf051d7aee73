import { setTimeout as sleep } from 'node:timers/promises';
import type { SchemaFile } from '../authorization.ts';
import { applySchema, findSchemaProblems, type HeaderMap } from '../dgraph/admin.ts';
import { locate } from '../dgraph/complaints.ts';
import { isGeneratedApi } from '../schema-file.ts';
import { readText } from '../text-file.ts';
import { changeSchema } from './schema-change.ts';

const POLL_MS = 250;
const MAX_PROBLEMS_SHOWN = 10;
const KEY_PROBLEM = /invalid key|Verification key|\bJWK|\bGet "/;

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
  const stamped = { ...file, text: access.stamp?.(file.text) ?? file.text };
  if (problems.length === 0) return changeSchema(url, stamped, access.headers).catch(adviseOnKeys);

  const located = problems.slice(0, MAX_PROBLEMS_SHOWN).map((problem) => locate(problem, file));
  const shown = located.map(({ place, message }) => `${place}: ${message}`);
  if (problems.length > shown.length) shown.push(`and ${problems.length - shown.length} more.`);
  if (isGeneratedApi(file.text))
    shown.push('This looks like the API that Dgraph generates. It needs the schema that you wrote.');
  adviseOnKeys(new Error(`Dgraph refused ${file.path}:\n  ${shown.join('\n  ')}`));
}

function adviseOnKeys(cause: Error): never {
  if (!KEY_PROBLEM.test(cause.message)) throw cause;
  throw new Error(`${cause.message}\nTo work without your sign-in provider's key, add --local-tokens.`, {
    cause,
  });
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
