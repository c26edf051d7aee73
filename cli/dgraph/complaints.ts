import type { SchemaFile } from '../authorization.ts';
import { withoutSecrets } from '../schema-change/comments.ts';

/** One complaint of Dgraph's validator, with its place in the file. */
export function locate(problem: string, { path, text }: SchemaFile): { place: string; message: string } {
  const [, given, message = problem] = /^input:(\d*):? (.*)/s.exec(problem) ?? [];
  const line = Number(given) || guessLine(message, text);
  return { place: line ? `${path}:${line}` : path, message: withoutSecrets(message, text) };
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
