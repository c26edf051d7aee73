import type { SchemaFile } from '../authorization.ts';
import { type Finding, finding } from '../check/finding.ts';
import { InputSchema } from '../check/input-schema.ts';
import { findSchemaProblems } from '../dgraph/admin.ts';
import { locate } from '../dgraph/complaints.ts';
import { commentsIn } from './comments.ts';
import { differencesBetween } from './differences.ts';
import { type Alpha, harmToData, harmToSecrets } from './harm.ts';
import { Layout } from './layout.ts';
import { renamesBetween } from './renames.ts';

/** A Dgraph that is to get a schema. */
export interface Destination extends Alpha {
  /** The schema that it has. It is empty if there is none, and undefined if it could not be read. */
  sdl: string | undefined;
  /** Whether ACL is known to let the login read a predicate. */
  mayRead(predicate: string): boolean;
}

export interface Verdict {
  /** Whether Dgraph's validator has judged the file. */
  isValidated: boolean;
  /** Each change of meaning, as a sentence. Undefined if the two could not be compared. */
  changes?: string[];
  findings: Finding[];
}

/** What would come of loading the file. It only reads. */
export async function examineChange(dgraph: Destination, file: SchemaFile): Promise<Verdict> {
  const findings: Finding[] = [];
  const verdict: Verdict = { isValidated: false, findings };
  const unexamined = (message: string, remedy: string) =>
    void findings.push(finding('change_not_examined', dgraph.url, message, remedy));

  try {
    const isLoaded = file.text === dgraph.sdl;
    for (const problem of isLoaded ? [] : await findSchemaProblems(dgraph.url, file.text, dgraph.headers)) {
      const { place, message } = locate(problem, file);
      findings.push(finding('invalid_schema', place, message, 'Correct it. Dgraph would refuse the schema.'));
    }
    verdict.isValidated = true;
    if (findings.length > 0) return verdict;
  } catch (error) {
    const message = `Dgraph's validator could not be asked about ${file.path}. ${(error as Error).message}`;
    unexamined(message, 'Let this machine reach /admin/schema/validate.');
  }

  try {
    if (dgraph.sdl === undefined) throw new Error('the schema in Dgraph could not be read');
    const before = dgraph.sdl ? new InputSchema(dgraph.url, dgraph.sdl) : undefined;
    const after = new InputSchema(file.path, file.text);
    verdict.changes = before ? changesBetween(before, after) : ['Dgraph has no GraphQL schema yet.'];
    if (before) findings.push(...harmToSecrets(before, after));
    requireRights(dgraph, before ? [before, after] : [after]);
    findings.push(...(await harmToData(dgraph, before, after)));
  } catch (error) {
    const reason = (error as Error).message.replace(/\.$/, '');
    unexamined(
      `It is not known what ${file.path} would do to the stored data: ${reason}.`,
      'Let this machine reach /query. Under ACL, use a login that may read dgraph.all.',
    );
  }
  return verdict;
}

/** ACL leaves out what a login may not read without a word, and the counts would be wrong. */
function requireRights({ mayRead }: Destination, schemas: InputSchema[]): void {
  const predicates = schemas.flatMap((schema) => new Layout(schema).fields.map(({ predicate }) => predicate));
  const hidden = [...new Set(['dgraph.type', ...predicates])].filter((name) => !mayRead(name));
  if (hidden.length > 0) throw new Error(`the login may not read ${hidden.join(', ')}`);
}

function changesBetween(before: InputSchema, after: InputSchema): string[] {
  const [was, is] = [commentsIn(before.sdl), commentsIn(after.sdl)];
  const secrets = [...new Set([...was.secrets.keys(), ...is.secrets.keys()])];
  const comments = [
    ['Dgraph.Authorization', was.authorization, is.authorization],
    ['Dgraph.Allow-Origin', was.origins, is.origins],
    ...secrets.map((name) => [`Dgraph.Secret ${name}`, was.secrets.get(name), is.secrets.get(name)]),
  ];
  const renames = renamesBetween(new Layout(before), new Layout(after));
  const ofRenames = new Set(renames.flatMap(({ was, is }) => [`${was} is removed.`, `${is} is added.`]));
  return [
    ...renames.map(({ was, is }) => `${was} is renamed to ${is}, and keeps its data.`),
    ...differencesBetween(before, after)
      .map(({ sentence }) => sentence)
      .filter((sentence) => !ofRenames.has(sentence)),
    ...comments
      .filter(([, old, current]) => old !== current)
      .map(
        ([name, old, current]) =>
          `${name} ${old && current ? 'changes' : current ? 'is added' : 'is removed'}.`,
      ),
  ];
}
