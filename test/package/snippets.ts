import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/build.ts';

/** The code blocks of a page. One whose first line is a comment with a file's name is also under `files`. */
export function readSnippets(page) {
  const text = readFileSync(join(ROOT, 'docs', page), 'utf8');
  const blocks = [...text.matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, code]) => ({
    language,
    code,
  }));
  const named = blocks.map(({ code }) => [/^(?:#|\/\/) (\S+)\n/.exec(code)?.[1], code]);
  return {
    text,
    files: Object.fromEntries(named.filter(([name]) => name)),
    written: (wanted) => blocks.filter(({ language }) => language === wanted).map(({ code }) => code),
  };
}
