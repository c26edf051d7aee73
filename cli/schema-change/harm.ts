import { type Finding, finding } from '../check/finding.ts';
import type { InputSchema } from '../check/input-schema.ts';
import type { HeaderMap } from '../dgraph/admin.ts';
import { commentsIn } from './comments.ts';
import { impossibleChanges, impossibleNames } from './impossible.ts';
import { outdatedInterfaces } from './interfaces.ts';
import { oneEndedEdges } from './inverses.ts';
import { duplicateKeys } from './keys.ts';
import { Layout } from './layout.ts';
import { lostLanguages, misfits } from './misfits.ts';
import { outOfReach } from './out-of-reach.ts';
import { missingValues } from './required.ts';
import { StoredData } from './stored-data.ts';

const QUESTIONS = [
  impossibleChanges,
  outOfReach,
  outdatedInterfaces,
  missingValues,
  misfits,
  lostLanguages,
  duplicateKeys,
  oneEndedEdges,
];

/** One Alpha, and what it takes to ask it. */
export interface Alpha {
  url: string;
  headers: HeaderMap;
}

/** Asks the stored data what would break if Dgraph were given the schema `after`, which it must call valid. */
export async function harmToData(
  { url, headers }: Alpha,
  before: InputSchema | undefined,
  after: InputSchema,
): Promise<Finding[]> {
  const layouts = { before: before && new Layout(before), after: new Layout(after) };
  const findings = impossibleNames(layouts);
  if (findings.length > 0) return findings;
  const change = { ...layouts, data: await StoredData.open(url, headers) };
  for (const ask of QUESTIONS) findings.push(...(await ask(change)));
  return findings;
}

/** A file often has a stand-in for a key, which would lock every user out. A new secret can replace none. */
export function harmToSecrets(before: InputSchema, after: InputSchema): Finding[] {
  const [was, is] = [commentsIn(before.sdl), commentsIn(after.sdl)];
  const remedy =
    'Put what Dgraph has into the file. If you mean to change it, release with --allow-breaking.';
  const found = (place: string, message: string) => finding('breaking_change', place, message, remedy);
  const findings = [...was.secrets]
    .filter(([name, value]) => is.secrets.get(name) !== value)
    .map(([name]) =>
      found(
        `Dgraph.Secret ${name}`,
        `It is ${is.secrets.has(name) ? 'changed' : 'removed'}, so the services of @custom fields may refuse Dgraph's calls.`,
      ),
    );
  if (was.authorization === is.authorization) return findings;
  const what = (!was.authorization && 'added') || (is.authorization ? 'changed' : 'removed');
  const message = `It is ${what}, so Dgraph may no longer accept the tokens that your users have, or find their claims.`;
  return [found('Dgraph.Authorization', message), ...findings];
}
