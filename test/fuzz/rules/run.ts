import type { Caller } from '../callers.ts';
import type { Transport } from '../client.ts';
import { type Attempt, Database } from '../database.ts';
import { Random } from '../random.ts';
import { type OperationType, Requests, type Style } from '../requests/requests.ts';
import type { Run } from '../run.ts';
import { type Layout, layoutOf } from '../schemas/layout.ts';
import type { Subject } from '../schemas/subject.ts';
import { type Dump, differences } from '../stored/dump.ts';
import { aimAtReads, aimAtWrite } from './aim.ts';
import { type DrawnRule, drawRules } from './draw.ts';
import { startRuledGateway } from './gateway.ts';
import { Policy } from './policy.ts';
import type { Round } from './round.ts';
import { RuleTrials } from './trials.ts';

const CALLERS: Caller[] = ['anonymous', 'anonymous', 'member', 'member', 'admin'];
const TRANSPORTS: Record<OperationType, Transport[]> = {
  query: ['POST', 'POST', 'GET', 'batch'],
  mutation: ['POST', 'POST', 'batch'],
  subscription: ['events'],
};
const REQUESTS_PER_ROUND: [OperationType, Style, number][] = [
  ['query', 'simple', 9],
  ['query', 'fragments', 4],
  ['query', 'damaged', 4],
  ['subscription', 'simple', 1],
  ['mutation', 'simple', 12],
  ['mutation', 'damaged', 3],
];
const READ_AIMS_PER_ROUND = 8;
const FILLING_WRITES = 14;
/** A write that is compared with Dgraph's own runs twice more, and is undone each time. */
const SHARE_OF_WRITES_COMPARED = 0.25;

/** Tries `rounds` sets of random rules on each schema that is loaded. `bundle` is that of the fixtures. */
export async function runRules(run: Run, bundle: string, rounds: number): Promise<void> {
  const { rig, tally } = run;
  const gateway = await startRuledGateway(bundle, rig.alphaUrl);
  try {
    for (const subject of rig.subjects) {
      if (run.signal?.aborted) return;
      const layout = layoutOf(subject.sdl);
      const database = new Database(rig.alphaUrl, layout);
      const data = await fill(run, subject, layout, database);
      tally.subjects.add(subject.name);
      for (let round = 0; round < rounds; round++)
        await runRound(run, layout, { subject, data, database, gateway, rig });
    }
  } finally {
    await gateway.stop();
  }
}

/** Makes the data that every request meets, by ordinary writes through a gateway without rules. */
async function fill(
  { rig, random }: Run,
  subject: Subject,
  layout: Layout,
  database: Database,
): Promise<Dump> {
  const requests = new Requests(rig.schema, layout, random);
  await database.hold(new Map());
  await subject.seed?.(rig.alphaUrl);
  let data = await database.look();
  for (let [writes, tries] = [0, 0]; writes < FILLING_WRITES && tries < FILLING_WRITES * 20; tries++) {
    const request = requests.next('mutation', data);
    if (!request.isOrdinary || request.deletes || request.hasSeveralOperators) continue;
    const attempt: Attempt = { request: { ...request, caller: 'admin' }, transport: 'POST' };
    data = (await database.ask(rig.gateways.known.url, data, attempt)).after;
    writes++;
  }
  return data;
}

/** One caller's requests meet random rules, and then single rules that are aimed at them. */
async function runRound(run: Run, layout: Layout, setting: Omit<Round, 'policy'>): Promise<void> {
  const { rig, tally } = run;
  const { data } = setting;
  // Dgraph's answers decide how much a round draws, which must not change the rounds after it.
  const random = new Random(run.random.below(2 ** 31));
  const caller = random.pick(CALLERS);
  const under = (rules: DrawnRule[]) =>
    new RuleTrials({ ...setting, policy: new Policy(layout, rules, caller) }, tally);
  const requests = new Requests(rig.schema, layout, random);
  const attempts = REQUESTS_PER_ROUND.filter(([type]) => requests.has(type)).flatMap(([type, style, count]) =>
    Array.from({ length: count }, () => ({
      request: { ...requests.next(type, data, style), caller },
      transport: random.pick(TRANSPORTS[type]),
    })),
  );
  tally.requests += attempts.length;
  tally.count('sets of random rules');

  const trials = under(drawRules(random, layout, rig.schema));
  const allowed = await trials.send(attempts, 'random rules');
  await trials.compareWithDgraph(
    [...allowed.keys()].filter(
      ({ request }) =>
        request.style !== 'damaged' &&
        (request.type !== 'mutation' || random.chance(SHARE_OF_WRITES_COMPARED)),
    ),
  );
  await trials.compareWithTwin(allowed, random);

  for (const [rule, near] of aimAtReads(random, layout, attempts, READ_AIMS_PER_ROUND)) {
    const aimed = under([rule]);
    await aimed.compareWithTwin(await aimed.send(near, 'a read rule near the request'), random);
  }
  for (const [attempt, { after }] of allowed) {
    if (differences(data, after).length === 0) continue;
    tally.effectiveWrites++;
    for (const rule of aimAtWrite(random, layout, attempt.request, data, after))
      await under([rule]).send([attempt], 'a rule against what the write did');
  }
}
