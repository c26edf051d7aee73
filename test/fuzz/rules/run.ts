import type { Caller } from '../callers.ts';
import { Client, type Transport } from '../client.ts';
import { errorsOf, judgeAlone } from '../judge.ts';
import { Random } from '../random.ts';
import { type OperationType, Requests } from '../requests/requests.ts';
import type { Run } from '../run.ts';
import { type Layout, layoutOf } from '../schemas/layout.ts';
import type { Subject } from '../schemas/subject.ts';
import { type Dump, describe, differences } from '../stored/dump.ts';
import { Trials } from '../trial.ts';
import { aimRules } from './aim.ts';
import { type Attempt, Database, type Result } from './database.ts';
import { drawRules, nameOf } from './draw.ts';
import { type RuledGateway, startRuledGateway } from './gateway.ts';
import { Policy } from './policy.ts';
import { brokenRules } from './protected.ts';
import { brokenRootRules, faultOfRefusal, type Refusal, refusalIn } from './refusals.ts';
import type { Judgement, Round } from './round.ts';
import { judgeMarkers, judgeTwins } from './secrecy.ts';
import { drawVariations, twinOf, type Variation } from './twin.ts';

const CALLERS: Caller[] = ['anonymous', 'anonymous', 'member', 'member', 'admin'];
const TRANSPORTS: Record<OperationType, Transport[]> = {
  query: ['POST', 'POST', 'GET', 'batch'],
  mutation: ['POST', 'POST', 'batch'],
  subscription: ['events'],
};
const REQUESTS_PER_ROUND: [OperationType, number][] = [
  ['query', 12],
  ['subscription', 1],
  ['mutation', 10],
];
const FILLING_WRITES = 14;
/** A write that is compared with Dgraph's own runs three times more. */
const SHARE_OF_WRITES_COMPARED = 0.25;

/** Tries `rounds` sets of random rules on each schema that is loaded. `bundle` is that of the fixtures. */
export async function runRules(run: Run, bundle: string, rounds: number, deadline = Infinity): Promise<void> {
  const gateway = await startRuledGateway(bundle, run.rig.alphaUrl);
  try {
    for (const subject of run.rig.subjects) {
      if (Date.now() > deadline) return;
      const trials = new RuleTrials(run, gateway, subject);
      const data = await trials.fill();
      run.tally.count('schemas');
      for (let round = 0; round < rounds; round++) await trials.runRound(data);
    }
  } finally {
    await gateway.stop();
  }
}

/** Tries rules on one schema. Every request meets the same data, or its twin. */
class RuleTrials {
  readonly #run: Run;
  readonly #gateway: RuledGateway;
  readonly #subject: Subject;
  readonly #layout: Layout;
  readonly #requests: Requests;
  readonly #database: Database;

  constructor(run: Run, gateway: RuledGateway, subject: Subject) {
    this.#run = run;
    this.#gateway = gateway;
    this.#subject = subject;
    this.#layout = layoutOf(subject.sdl);
    this.#requests = new Requests(run.rig.schema, this.#layout, run.random);
    this.#database = new Database(run.rig.alphaUrl, this.#layout);
  }

  /** Makes the data, by ordinary writes through a gateway without rules. */
  async fill(): Promise<Dump> {
    const { rig } = this.#run;
    await this.#database.hold(new Map());
    await this.#subject.seed?.(rig.alphaUrl);
    let data = await this.#database.look();
    for (let [writes, tries] = [0, 0]; writes < FILLING_WRITES && tries < FILLING_WRITES * 20; tries++) {
      const request = this.#requests.next('mutation', data);
      if (!request.isOrdinary || request.deletes) continue;
      const attempt: Attempt = { request: { ...request, caller: 'admin' }, transport: 'POST' };
      data = (await this.#database.ask(rig.gateways.known.url, data, attempt)).after;
      writes++;
    }
    return data;
  }

  async runRound(data: Dump): Promise<void> {
    const { rig, random, tally } = this.#run;
    const policy = new Policy(
      this.#layout,
      drawRules(random, this.#layout, rig.schema),
      random.pick(CALLERS),
    );
    const ask = (on: Dump, attempt: Attempt) => this.#database.ask(this.#gateway.url, on, attempt);
    const round: Round = { subject: this.#subject, policy, data, ask };
    // All is drawn first, so that Dgraph's answers don't change what a seed gives.
    const attempts = this.#drawAttempts(data, policy.caller);
    const compared = attempts.filter(
      ({ request }) => request.type !== 'mutation' || random.chance(SHARE_OF_WRITES_COMPARED),
    );
    const variations = drawVariations(random, policy, rig.schema, data);
    const aiming = new Random(random.below(2 ** 31));
    await this.#gateway.setRules(policy.rules);
    tally.count('sets of rules');

    const allowed = new Map<Attempt, Result>();
    for (const attempt of attempts)
      await this.#judge(round, attempt, async () => {
        tally.requests++;
        const result = await ask(data, attempt);
        const refusal = refusalIn(result.answer);
        if (refusal) return this.#judgeRefusal(round, attempt, refusal, result);
        if (judgeAlone(result.answer).refusal) {
          tally.count('refused by another guard');
          return {};
        }
        tally.count(`allowed: ${attempt.request.type}`);
        allowed.set(attempt, result);
        if (differences(data, result.after).length > 0) tally.effectiveWrites++;
        return this.#judgeEffects(round, attempt, result);
      });

    for (const attempt of compared.filter((each) => allowed.has(each)))
      await this.#judge(round, attempt, () => this.#compareWithDgraph(data, attempt));

    if (variations.length > 0) await this.#tryTwin(round, variations, allowed);
    for (const [attempt, { after }] of allowed)
      if (after !== data)
        for (const rule of aimRules(aiming, this.#layout, attempt.request, data, after))
          await this.#tryAimed(
            { ...round, policy: new Policy(this.#layout, [rule], policy.caller) },
            attempt,
          );
  }

  /** Check 3 again, for a write that has been seen to do what the round's one rule forbids. */
  #tryAimed(round: Round, attempt: Attempt): Promise<void> {
    return this.#judge(round, attempt, async () => {
      await this.#gateway.setRules(round.policy.rules);
      const result = await round.ask(round.data, attempt);
      const isRefused = refusalIn(result.answer) !== undefined;
      this.#run.tally.count(`a rule aimed at a write: ${isRefused ? 'refuses it' : 'lets it pass'}`);
      return this.#judgeEffects(round, attempt, result);
    });
  }

  async #tryTwin(round: Round, variations: Variation[], allowed: Map<Attempt, Result>): Promise<void> {
    const { tally } = this.#run;
    const { data, ask } = round;
    const twin = twinOf(data, variations);
    for (const [attempt, ofData] of allowed)
      await this.#judge(round, attempt, async () => {
        tally.count('checked on a twin');
        const ofTwin = await ask(twin, attempt);
        const judgements = [
          judgeMarkers(round, attempt, twin, ofTwin),
          await judgeTwins(round, attempt, variations, [ofData, ofTwin]),
        ];
        const breaches = judgements.filter(({ breach }) => breach);
        return breaches.length > 0 ? breaches : Object.assign({}, ...judgements);
      });
  }

  #drawAttempts(data: Dump, caller: Caller): Attempt[] {
    return REQUESTS_PER_ROUND.filter(([type]) => this.#requests.has(type)).flatMap(([type, count]) =>
      Array.from({ length: count }, () => ({
        request: { ...this.#requests.next(type, data), caller },
        transport: this.#run.random.pick(TRANSPORTS[type]),
      })),
    );
  }

  /** Check 3: what is protected stays as it was. */
  #judgeEffects({ policy, data: before }: Round, { request }: Attempt, { answer, after }: Result): Judgement {
    const changed = differences(before, after).map(describe);
    const broken = [...brokenRootRules(policy, request), ...brokenRules(policy, before, after)];
    if (broken.length === 0) return {};
    return { breach: `check 3: ${broken.join('; ')}`, evidence: { answer: answer.text, changed } };
  }

  /** Check 4, for a refusal: it has a reason, and nothing was written. */
  async #judgeRefusal(round: Round, attempt: Attempt, refusal: Refusal, result: Result): Promise<Judgement> {
    const { rig, tally } = this.#run;
    const evidence = { answer: result.answer.text };
    tally.count(`refused by rules: ${refusal.ruleName ? refusal.code : 'a name that the schema lacks'}`);
    if (differences(round.data, result.after).length > 0)
      return { breach: 'check 3: a refused write changed the data', evidence };
    if (refusal.ruleName) {
      const fault = faultOfRefusal(round.policy, refusal);
      return fault ? { breach: `check 4: ${fault}`, evidence } : {};
    }
    const { answer } = await this.#database.ask(rig.gateways.known.url, round.data, attempt);
    if (errorsOf(answer).length > 0) return {};
    return { breach: 'check 4: a request that Dgraph takes was refused by no rule', evidence };
  }

  /** Check 4, for an allowed request: it is answered as directly. */
  async #compareWithDgraph(data: Dump, { request, transport }: Attempt): Promise<Judgement> {
    const { rig, tally } = this.#run;
    const tryOn = async (known: typeof rig.gateways.known) => {
      await this.#database.hold(data);
      const gateways = { ...rig.gateways, known };
      const trials = new Trials({ ...rig, gateways }, this.#layout, { ofWrite: [], ofAnswer: [] });
      trials.stored = data;
      try {
        return await trials[request.type === 'mutation' ? 'write' : 'read'](request, {
          gateway: 'known',
          transport,
        });
      } finally {
        trials.client.closeStream();
        if (request.type === 'mutation') await this.#database.look();
      }
    };
    tally.count('compared with Dgraph');
    const { outcome, gateway, direct } = await tryOn(this.#gateway);
    if (outcome !== 'breach') return {};
    if ((await tryOn(rig.gateways.known)).outcome === 'breach')
      return { noise: 'it differs from Dgraph without rules too' };
    return {
      breach: 'check 4: an allowed request is not answered as directly',
      evidence: { answer: gateway?.text, direct: direct?.text },
    };
  }

  async #judge(
    { subject, policy }: Round,
    { request, transport }: Attempt,
    check: () => Promise<Judgement | Judgement[]>,
  ) {
    const { rig, tally } = this.#run;
    const judgements = await check().catch(async (error): Promise<Judgement> => {
      if (!(await new Client(rig.alphaUrl).isAlphaAlive())) throw error;
      return { breach: error.message };
    });
    for (const { breach, evidence, leak, noise } of [judgements].flat()) {
      if (leak) tally.count(`leak: ${leak}`);
      if (noise) tally.count(`not judged: ${noise}`);
      if (!breach) continue;
      tally.breaches.push({
        what: breach,
        subject: subject.name,
        sdl: subject.isGenerated ? subject.sdl : undefined,
        rules: policy.rules.map((rule) => `${nameOf(rule)}: ${rule.value}`),
        caller: policy.caller,
        transport,
        request: request.sent,
        ...evidence,
      });
    }
  }
}
