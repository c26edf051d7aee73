import type { Checks } from './checks/check.ts';
import { wasForeseen } from './checks/foreseen.ts';
import { staysReadable } from './checks/readable.ts';
import { keysStayUnique } from './checks/unique.ts';
import type { Transport } from './client.ts';
import { judgeAlone, VALUE_REFUSAL } from './judge.ts';
import type { Random } from './random.ts';
import { type OperationType, type Request, Requests, type Style } from './requests/requests.ts';
import type { Rig } from './rig.ts';
import { layoutOf } from './schemas/layout.ts';
import type { Subject } from './schemas/subject.ts';
import type { Tally } from './tally.ts';
import { type Route, Trials, type Verdict } from './trial.ts';

export const CHECKS: Checks = { ofWrite: [staysReadable, keysStayUnique, wasForeseen], ofAnswer: [] };

/** Each round starts anew, which keeps the dumps small. */
const WRITES_PER_ROUND = 50;
/** For each simple read of a schema that has many, this many are damaged, and as many made of fragments. */
const SHARE_OF_READS = 0.15;
const TRANSPORTS: Record<OperationType, Transport[]> = {
  query: ['POST', 'POST', 'GET', 'batch'],
  mutation: ['POST', 'POST', 'POST', 'batch'],
  subscription: ['events'],
};

export interface Run {
  rig: Rig;
  random: Random;
  tally: Tally;
  checks?: Checks;
  /** Ends the run early, after the write that is under way. */
  signal?: AbortSignal;
}

/** Sends `count` random requests for each schema that is loaded. Resolves to whether the Alpha is still alive. */
export async function runFuzz(run: Run, count: number): Promise<boolean> {
  const { rig, tally } = run;
  const issuesBefore = rig.sentry.issues.length;
  reportApiDifferences(run);
  for (const subject of rig.subjects) {
    const end = tally.requests + count;
    while (tally.requests < end && !run.signal?.aborted)
      if (!(await runRound(run, subject, end))) return false;
  }
  for (const issue of rig.sentry.issues.slice(issuesBefore))
    if (!tally.excusedTraces.some((traceId) => issue.includes(traceId)))
      tally.breaches.push({ what: 'a Sentry issue', gateway: issue });
  return true;
}

function reportApiDifferences({ rig, tally }: Run): void {
  const { apiDifferences: differences, subjects } = rig;
  if (differences.length === 0) {
    for (const _ of subjects) tally.count("schema: our API equals Dgraph's");
    return;
  }
  const sdl = subjects.flatMap((subject) => (subject.isGenerated ? subject.sdl : [])).join('\n');
  tally.count('breach');
  tally.breaches.push({ what: "our API differs from Dgraph's", differences, sdl });
}

async function runRound({ rig, random, tally, checks = CHECKS, signal }: Run, subject: Subject, end: number) {
  const layout = layoutOf(subject.sdl);
  const requests = new Requests(rig.schema, layout, random);
  const trials = new Trials(rig, layout, checks);
  const { client } = trials;
  const about = { subject: subject.name, sdl: subject.isGenerated ? subject.sdl : undefined };
  const suspects: Request[] = [];

  async function tryOne(type: OperationType, style: Style = 'simple'): Promise<void> {
    if (!requests.has(type)) return;
    const request = requests.next(type, trials.stored, style);
    // Without the schema, a gateway can't repair a default, tell a denial from a failure, or pass on a token.
    const { isOrdinary, repairable, setsGuardedKey, caller } = request;
    // Nor can it merge fields, spell out operators, or ask for `__typename` where all else is skipped.
    const isSimple =
      request.style === 'simple' &&
      !request.hasSeveralOperators &&
      !request.plain.query.includes('{ __typename }');
    const canGuess =
      isSimple && isOrdinary && repairable.size === 0 && !setsGuardedKey && caller === 'anonymous';
    const gateway = canGuess && random.chance(0.5) ? 'unknown' : 'known';
    const route: Route = { gateway, transport: random.pick(TRANSPORTS[type]) };
    const verdict = await trials
      .judge(request, route)
      .catch(({ message }: Error): Verdict => ({ outcome: 'breach', findings: [{ breach: message }] }));
    if (verdict.outcome === VALUE_REFUSAL || style === 'damaged') suspects.push(request);
    tally.record(about, request, route, verdict);
  }

  function died(request?: Request): false {
    tally.breaches.push({ what: 'the Alpha died', ...about, request: request?.sent });
    return false;
  }

  try {
    await trials.reset(subject.seed);
    if (await trials.dropUnreadableLists()) tally.count('round: Dgraph fails on a list before any write');
    for (let writes = 0; writes < WRITES_PER_ROUND && tally.requests < end && !signal?.aborted; writes++) {
      await tryOne('mutation');
      const reads = subject.readsPerWrite ?? (trials.isHarmed ? 2 : Number(random.chance(0.3)));
      await Promise.all(Array.from({ length: reads }, () => tryOne('query')));
      if (random.chance(0.05)) await tryOne('subscription');
      await trials.mend();
      if (random.chance(0.25)) await tryOne('mutation', 'damaged');
      for (const style of ['damaged', 'fragments'] as const)
        for (
          let left = (subject.readsPerWrite ?? 0) * SHARE_OF_READS || Number(random.chance(0.25));
          left > 0;
          left--
        )
          await tryOne('query', style);
    }
  } catch (error) {
    if (!(await client.isAlphaAlive())) return died();
    tally.requests++;
    tally.breaches.push({ what: (error as Error).message, ...about });
  } finally {
    client.closeStream();
  }

  // Without the schema the gateway lets some of these through. Dgraph may fail on them, but must survive.
  for (const request of suspects) {
    const answer = await client.askGateway(rig.gateways.unknown.url, request, 'POST');
    if (!judgeAlone(answer).refusal && !(await client.isAlphaAlive())) return died(request);
  }
  return (await client.isAlphaAlive()) || died();
}
