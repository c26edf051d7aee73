import { compareEffects } from '../checks/same-effect.ts';
import type { Attempt, Result } from '../database.ts';
import { agree, isAboutVectorLength, VECTOR_LENGTH } from '../judge.ts';
import { type Dump, describe, differences } from '../stored/dump.ts';
import { hiddenIds, visiblePart } from './hidden.ts';
import { callsOwnCode, OWN_CODE, statedLeaks } from './leaks.ts';
import type { Judgement, Round } from './round.ts';
import { MARKER, twinOf, type Variation } from './twin.ts';

// Dgraph sorts equal values in either order, and keeps either of two values that one write gives a field.
const TRIES = 12;
const VARIES = 'Dgraph answers in several ways on the same data';

/** Check 1: an answer from the twin has none of its secrets. */
export function judgeMarkers(
  { policy }: Round,
  { request }: Attempt,
  twin: Dump,
  { answer }: Result,
): Judgement {
  const sent = request.sent.query + request.sent.variables;
  const { data, errors } = JSON.parse(answer.text);
  const said = JSON.stringify([data, errors]);
  const has = (text: string, uid: string) => new RegExp(`\\b${uid}\\b`).test(text);
  const secret =
    MARKER.exec(said)?.[0] ?? hiddenIds(policy, twin).find((uid) => has(said, uid) && !has(sent, uid));
  if (!secret) return {};
  if (callsOwnCode(policy.layout, request)) return { leak: OWN_CODE };
  return { breach: 'check 1: an answer has a secret', evidence: { secret, answer: answer.text } };
}

/** Check 2: the data and its twin give the same answer, and look the same after a write. */
export async function judgeTwins(
  round: Round,
  attempt: Attempt,
  variations: Variation[],
  first: [ofData: Result, ofTwin: Result],
): Promise<Judgement> {
  const { subject, policy, data, database, gateway } = round;
  const { request } = attempt;
  const looksSame = (ours: Dump, theirs: Dump) =>
    compareEffects(data, visiblePart(policy, ours), visiblePart(policy, theirs), new Set()) === 'same';
  const isSame = (ours: Result, theirs: Result) =>
    agree(request, ours.answer, theirs.answer) &&
    (request.type !== 'mutation' || looksSame(ours.after, theirs.after));
  if (isSame(...first)) return {};
  const answers = first.map(({ answer }) => answer);
  if (answers.some(isAboutVectorLength)) return { noise: VECTOR_LENGTH };

  const ofData = [first[0]];
  let ofTwin = first[1];
  async function shows(some: Variation[], tries = 1): Promise<boolean> {
    const twin = twinOf(data, some);
    for (let count = 0; count < tries; count++) {
      if (count > 0) ofData.push(await database.ask(gateway.url, data, attempt));
      const result = await database.ask(gateway.url, twin, attempt);
      if (ofData.some((ours) => isSame(ours, result))) return false;
      ofTwin = result;
    }
    return true;
  }

  // A leak explains a difference only if that ends once the twin no longer differs in what the leak reveals.
  let left = variations;
  for (const { name, reveals } of statedLeaks(subject.sdl, policy.layout, request, answers)) {
    if (!left.some(reveals)) continue;
    const fewer = left.filter((variation) => !reveals(variation));
    if (!(await shows(fewer))) return (await shows(left, 3)) ? { leak: name } : { noise: VARIES };
    left = fewer;
  }
  if (!(await shows(left, TRIES))) return { noise: VARIES };

  for (let size = left.length >> 1; size > 0; size >>= 1)
    for (let start = 0; start < left.length; start += size) {
      const fewer = left.toSpliced(start, size);
      if (!(await shows(fewer))) continue;
      left = fewer;
      start -= size;
    }
  const isInAnswer = !agree(request, first[0].answer, ofTwin.answer);
  return {
    breach: `check 2: hidden data shows in ${isInAnswer ? 'an answer' : 'what a write leaves'}`,
    evidence: {
      twin: left.map(({ description }) => description),
      answer: first[0].answer.text,
      answerOfTwin: ofTwin.answer.text,
      changed: differences(data, first[0].after).map(describe),
      changedInTwin: differences(twinOf(data, left), ofTwin.after).map(describe),
    },
  };
}
