import type { SchemaFile } from '../authorization.ts';
import type { Finding } from '../check/finding.ts';
import { toReport } from '../check/report.ts';
import { formatFindings } from '../check/terminal.ts';
import { type HeaderMap, readStoredSchema } from '../dgraph/admin.ts';
import { examineChange } from '../schema-change/examine.ts';
import { loadOrRestore } from '../schema-change/load.ts';

const format = (findings: Finding[]) => formatFindings(toReport([{ findings }])).join('\n');

/** Loads a schema over the one that Dgraph has. Local data may be broken, so only what Dgraph can't apply is refused. */
export async function changeSchema(url: string, file: SchemaFile, headers: HeaderMap = {}): Promise<void> {
  const sdl = await readStoredSchema(url, headers);
  const { findings, changes = [] } =
    sdl && sdl !== file.text
      ? await examineChange({ url, headers, sdl, mayRead: () => true }, file)
      : { findings: [] };
  const impossible = findings.filter(({ name }) => name === 'impossible_change');
  if (impossible.length > 0) throw new Error(`${file.path} was not loaded.\n${format(impossible)}`);
  if (changes.length > 0) console.log([`${file.path} changes this:`, ...changes].join('\n  '));
  if (findings.length > 0) console.warn(format(findings.map((found) => ({ ...found, level: 'warning' }))));
  await loadOrRestore({ url, headers }, file.text, sdl);
}
