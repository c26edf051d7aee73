import type { Attempt, Database, Result } from './database.ts';
import { type Answer, judgeAlone, unavoidableFailure, VALUE_REFUSAL } from './judge.ts';
import type { Params } from './requests/requests.ts';
import type { Rig } from './rig.ts';
import { refusalIn } from './rules/refusals.ts';
import { type Dump, differences } from './stored/dump.ts';

interface Setting {
  rig: Rig;
  database: Database;
  data: Dump;
}

/** The names in `@cascade` are checked in a skipped field too, which the plain spelling lacks. */
const cascadesIn = ({ query }: Params) => query.split('@cascade(').length;

function hasOnlyErrors({ text }: Answer): boolean {
  const { data, errors } = JSON.parse(text);
  return Boolean(errors) && Object.values(data ?? {}).every((value) => value === null);
}

/** What became of a damaged request. It may leave other data in the database. */
export async function judgeDamaged(
  { rig, database, data }: Setting,
  { request }: Attempt,
  { answer, after }: Result,
): Promise<{ outcome: string; breach?: string }> {
  const { validity, plain } = request;
  const verdict = (outcome: string, breach?: string | false) => ({
    outcome: `damaged, ${validity}: ${outcome}`,
    breach: breach ? `damaged: ${breach}` : undefined,
  });
  const askPlainly = async (url: string) =>
    (await database.ask(url, data, { request: { ...request, sent: plain }, transport: 'POST' })).answer;
  const isChanged = differences(data, after).length > 0;
  const { refusal = refusalIn(answer)?.code, breach: failure } = judgeAlone(answer);

  if (refusal) {
    if (isChanged) return verdict('refused', 'a refused write changed the data');
    // A guard on values has the same code as a refusal of the form, but it refuses the plain spelling too.
    const isForForm =
      validity === 'valid' &&
      refusal === VALUE_REFUSAL &&
      !request.isAmbiguous &&
      cascadesIn(plain) >= cascadesIn(request.sent) &&
      // The fields of a valid request can conflict only in their @cascade.
      !(cascadesIn(request.sent) > 0 && answer.text.includes('@cascade differ')) &&
      !judgeAlone(await askPlainly(rig.gateways.known.url)).refusal;
    return verdict('refused', isForForm && 'a valid request was refused for its form');
  }
  if (failure) {
    const excuse =
      validity !== 'invalid' && unavoidableFailure(request, answer, await askPlainly(rig.alphaUrl), true);
    return excuse ? { outcome: excuse } : verdict('failed', `a request that is ${validity} got ${failure}`);
  }
  if (validity !== 'invalid') return verdict('answered');
  if (isChanged) return verdict('answered', 'an invalid write changed the data');
  return verdict("Dgraph's own error", !hasOnlyErrors(answer) && 'an invalid request got data');
}
