import { text } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import { parseSchema } from '../../src/graphql/schema/parse.ts';
import type { Run } from './run.ts';
import { generateSubject } from './schemas/generated.ts';
import { respell } from './schemas/respellings.ts';
import type { Subject } from './schemas/subject.ts';
import { send } from './servers.ts';

const BARE_SCHEMA = /(^|\s)schema (?!\{)/;

function parses(sdl: string): boolean {
  try {
    return Boolean(parseSchema(sdl));
  } catch {
    return false;
  }
}

/** Dgraph panics on a few schemas, and then hangs up. */
function isAccepted({ rig }: Run, sdl: string): Promise<boolean> {
  return send(`${rig.alphaUrl}/admin/schema/validate`, sdl).then(
    async (reply) => (await text(reply)).includes('Schema is valid'),
    () => false,
  );
}

/** New schemas that Dgraph accepts. `batch` keeps their names apart from those of earlier ones. */
export async function generateSubjects(run: Run, batch: number, count: number): Promise<Subject[]> {
  const subjects: Subject[] = [];
  for (let tries = 0; subjects.length < count; tries++) {
    if (tries > count * 20) throw new Error('Dgraph accepts too few of the generated schemas.');
    const subject = generateSubject(run.random, `G${batch}n${subjects.length}`);
    if (await isAccepted(run, run.rig.textOf([subject]))) subjects.push(subject);
  }
  return subjects;
}

/** Our parser must take each respelling of these schemas that Dgraph takes. */
export async function runRespellings(run: Run, subjects: Subject[], count: number): Promise<void> {
  const { rig, random, tally } = run;
  for (let index = 0; index < count; index++) {
    const subject = random.pick(subjects);
    const original = rig.textOf([subject]);
    const { sdl, keepsMeaning, edits } = respell(random, original);
    if (!(await isAccepted(run, sdl))) {
      tally.count('respelled schema: Dgraph refuses it');
      continue;
    }
    try {
      const model = parseSchema(sdl);
      if (keepsMeaning && !isDeepStrictEqual(model.types, parseSchema(original).types))
        throw new Error('it gives another model');
      tally.count('respelled schema: both accept it');
    } catch (error) {
      if (BARE_SCHEMA.test(sdl) && parses(sdl.replace(BARE_SCHEMA, ' '))) {
        tally.count('limit: our parser refuses the keyword schema without a body');
        continue;
      }
      tally.count('breach');
      const what = `our parser fails on a schema that Dgraph accepts: ${(error as Error).message}`;
      tally.breaches.push({ what, subject: subject.name, edits });
    }
  }
}
