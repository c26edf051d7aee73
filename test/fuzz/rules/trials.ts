import { Client } from '../client.ts';
import { judgeDamaged } from '../damaged.ts';
import type { Attempt, Result } from '../database.ts';
import { judgeAlone } from '../judge.ts';
import type { Random } from '../random.ts';
import { differences } from '../stored/dump.ts';
import type { Tally } from '../tally.ts';
import { nameOf } from './draw.ts';
import { judgeEffects } from './protected.ts';
import { judgeRefusal, refusalIn } from './refusals.ts';
import type { Judgement, Round } from './round.ts';
import { judgeMarkers, judgeTwins } from './secrecy.ts';
import { drawVariations, twinOf } from './twin.ts';
import { compareWithDgraph } from './unaltered.ts';

export type Allowed = Map<Attempt, Result>;

/** Puts requests through the checks under one set of rules, and keeps the tally. */
export class RuleTrials {
  readonly #round: Round;
  readonly #tally: Tally;

  constructor(round: Round, tally: Tally) {
    this.#round = round;
    this.#tally = tally;
  }

  /** Gives the gateway its rules, and sends each request. `label` is what they are counted under. */
  async send(attempts: Attempt[], label: string): Promise<Allowed> {
    const round = this.#round;
    const { policy, data, database, gateway } = round;
    const allowed: Allowed = new Map();
    await gateway.setRules(policy.rules);
    for (const attempt of attempts)
      await this.#judge(attempt, async () => {
        const result = await database.ask(gateway.url, data, attempt);
        const refusal = refusalIn(result.answer);
        const isRefused = Boolean(refusal ?? judgeAlone(result.answer).refusal);
        const refused = refusal ? `refused with ${refusal.code}` : 'refused by another guard';
        this.#tally.count(`${label}: ${isRefused ? refused : `allowed ${attempt.request.type}`}`);
        const ofDamage = attempt.request.style === 'damaged' ? await this.#judgeDamaged(attempt, result) : {};
        if (!isRefused) {
          allowed.set(attempt, result);
          return [ofDamage, judgeEffects(round, attempt, result)];
        }
        if (differences(data, result.after).length > 0)
          return [{ breach: 'check 3: a refused write changed the data' }];
        return refusal ? [await judgeRefusal(round, attempt, refusal, result.answer)] : [ofDamage];
      });
    return allowed;
  }

  async compareWithDgraph(attempts: Attempt[]): Promise<void> {
    for (const attempt of attempts) {
      this.#tally.count('compared with Dgraph');
      await this.#judge(attempt, async () => [await compareWithDgraph(this.#round, attempt)]);
    }
  }

  async compareWithTwin(allowed: Allowed, random: Random): Promise<void> {
    const round = this.#round;
    const { policy, data, database, gateway, rig } = round;
    const variations = allowed.size > 0 ? drawVariations(random, policy, rig.schema, data) : [];
    if (variations.length === 0) return;
    const twin = twinOf(data, variations);
    for (const [attempt, ofData] of allowed)
      await this.#judge(attempt, async () => {
        this.#tally.count('compared with a twin');
        const ofTwin = await database.ask(gateway.url, twin, attempt);
        return [
          judgeMarkers(round, attempt, twin, ofTwin),
          await judgeTwins(round, attempt, variations, [ofData, ofTwin]),
        ];
      });
  }

  async #judgeDamaged(attempt: Attempt, result: Result): Promise<Judgement> {
    const { outcome, breach } = await judgeDamaged(this.#round, attempt, result);
    this.#tally.count(outcome);
    return { breach, evidence: { answer: result.answer.text } };
  }

  async #judge({ request, transport }: Attempt, check: () => Promise<Judgement[]>): Promise<void> {
    const { subject, policy, rig } = this.#round;
    const judgements = await check().catch(async (error): Promise<Judgement[]> => {
      if (!(await new Client(rig.alphaUrl).isAlphaAlive())) throw error;
      return [{ breach: error.message }];
    });
    // Both checks of a twin may see the same leak.
    const { leak, noise }: Judgement = Object.assign({}, ...judgements);
    if (leak) this.#tally.count(`stated leak: ${leak}`);
    if (noise) this.#tally.count(`not judged: ${noise}`);
    for (const { breach, evidence } of judgements) {
      if (!breach) continue;
      this.#tally.breaches.push({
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
