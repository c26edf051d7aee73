import { AUTHORIZATION_LINE, entriesOf } from '../../src/internal.ts';

const SECRET_LINE = /^[^\S\n]*#[^\S\n]*Dgraph\.Secret\S*[^\S\n]*(\S*)(.*)$/gm;
const ORIGIN_LINE = /^[^\S\n]*#[^\S\n]*Dgraph\.Allow-Origin\S*(.*)$/gm;
const PRIVATE_ENTRIES = ['verificationkey', 'jwkurl', 'jwkurls'];

/** What Dgraph reads in the comments of a schema. Equal settings have equal texts, which are never to be shown. */
export interface Comments {
  authorization: string;
  secrets: Map<string, string>;
  origins: string;
}

export function commentsIn(sdl: string): Comments {
  const entries = [...sdl.matchAll(AUTHORIZATION_LINE)].flatMap((line) => [...entriesOf(line)]);
  const settings = entries.flatMap(([name, value]) =>
    [value || []].flat().map((item) => JSON.stringify([name.replace(/^jwkurls$/, 'jwkurl'), item])),
  );
  const origins = [...sdl.matchAll(ORIGIN_LINE)].map(([, origin = '']) => origin.trim());
  return {
    authorization: settings.sort().join(),
    secrets: new Map(
      [...sdl.matchAll(SECRET_LINE)].map(([, name = '', value = '']) => [
        name.replaceAll('"', ''),
        value.trim().replace(/\s+/g, ' '),
      ]),
    ),
    origins: [...new Set(origins)].sort().join(),
  };
}

/** Dgraph quotes a comment that it can't read, and the address of keys that it can't fetch. */
export function withoutSecrets(message: string, sdl: string): string {
  const authorizations = [...sdl.matchAll(AUTHORIZATION_LINE)];
  const lines = [...authorizations, ...sdl.matchAll(SECRET_LINE)].map(([line]) => line.trim());
  const values = authorizations.flatMap((line) =>
    PRIVATE_ENTRIES.flatMap((name) => entriesOf(line).get(name)),
  );
  let shown = message;
  for (const line of lines.sort((a, b) => b.length - a.length))
    shown = shown.replaceAll(line, () => `${/^#\s*Dgraph\.[A-Z][a-z]+/.exec(line)?.[0]} …`);
  for (const value of values)
    if (value && typeof value === 'string') shown = shown.replaceAll(`"${value}"`, '"…"');
  return shown;
}
