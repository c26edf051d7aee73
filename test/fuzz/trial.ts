import { parseSettings } from '../../src/config/settings.ts';
import type { Checks, Finding } from './checks/check.ts';
import { listsOfEverything } from './checks/readable.ts';
import { compareEffects } from './checks/same-effect.ts';
import { Client, type Transport } from './client.ts';
import { judgeDamaged } from './damaged.ts';
import { Database } from './database.ts';
import { tryFragments } from './fragments.ts';
import {
  type Answer,
  agree,
  BROKEN_DQL,
  errorsOf,
  filledByDefault,
  isAboutVectorLength,
  judgeAlone,
  unavoidableFailure,
  VALUE_REFUSAL,
  VECTOR_LENGTH,
} from './judge.ts';
import type { Request } from './requests/requests.ts';
import type { Rig } from './rig.ts';
import type { Layout } from './schemas/layout.ts';
import { type Dump, describe, differences } from './stored/dump.ts';
import { inOrderOfContent } from './stored/order.ts';
import { Store } from './stored/store.ts';

export interface Route {
  gateway: keyof Rig['gateways'];
  transport: Transport;
}

/** What became of one request. */
export interface Verdict {
  outcome: string;
  findings: Finding[];
  gateway?: Answer;
  direct?: Answer;
  /** What a write changed through the gateway, and directly if that was something else. */
  changed?: string[];
  changedDirectly?: string[];
}

// Asked twice directly, Dgraph may answer differently. It races two ways of sorting, which order equal and missing
// values differently, and calls the lambda of a deleted node only sometimes.
const MAY_VARY = /order:|greeting/;
const BARE_ID = /\bid"?: ?"outside /;
const { MAX_TOKENS } = parseSettings({}, false).settings;
const TRIES_OF_A_READ = 20;
// Of two values that one write gives a field, Dgraph keeps either.
const TRIES_OF_A_WRITE = 60;
const RACE = 'a race in Dgraph: on another try, the gateway stores the same';
const REPAIRED = 'repaired: a default that Dgraph would lose is kept';

/** Tries requests on one schema's data, through a gateway and directly, and judges them. */
export class Trials {
  readonly client: Client;
  /** What is stored now. */
  stored: Dump = new Map();
  /** The data as it was before a write harmed it. Absent while it is sound. */
  #sound: Dump | undefined;
  readonly #rig: Rig;
  readonly #layout: Layout;
  readonly #checks: Checks;
  readonly #store: Store;
  #lists: string[];

  constructor(rig: Rig, layout: Layout, checks: Checks) {
    this.client = new Client(rig.alphaUrl);
    this.#rig = rig;
    this.#layout = layout;
    this.#checks = checks;
    this.#store = new Store(rig.alphaUrl, layout);
    this.#lists = listsOfEverything(layout, rig.schema);
  }

  get isHarmed(): boolean {
    return this.#sound !== undefined;
  }

  /** Returns how many lists Dgraph writes broken DQL for. */
  async dropUnreadableLists(): Promise<number> {
    if ((await this.#errorsOfReading(this.#lists)).length === 0) return 0;
    const errors = await Promise.all(this.#lists.map((list) => this.#errorsOfReading([list])));
    const isBroken = errors.map((messages) => messages.some((message) => BROKEN_DQL.test(message)));
    this.#lists = this.#lists.filter((_, index) => !isBroken[index]);
    return isBroken.filter(Boolean).length;
  }

  async reset(seed?: (alphaUrl: string) => Promise<void>): Promise<void> {
    await this.#store.clear();
    await seed?.(this.#rig.alphaUrl);
    this.stored = inOrderOfContent(await this.#store.dump());
    this.#sound = undefined;
  }

  /** Undoes the last write if it did harm, so that the next one isn't blamed for that. */
  async mend(): Promise<void> {
    if (!this.#sound) return;
    await this.#store.restore(this.#sound, await this.#store.dump().catch(() => undefined));
    [this.stored, this.#sound] = [this.#sound, undefined];
  }

  judge(request: Request, route: Route): Promise<Verdict> {
    if (request.style === 'damaged') return this.#damaged(request, route);
    if (request.style === 'fragments')
      return tryFragments(
        { schema: this.#rig.schema, layout: this.#layout, client: this.client },
        request,
        () => this.#ask(request, route),
      );
    return request.type === 'mutation' ? this.#write(request, route) : this.#read(request, route);
  }

  /** What it writes is undone, since nothing is known of its values. */
  async #damaged(request: Request, { transport }: Route): Promise<Verdict> {
    const [rig, data, attempt] = [this.#rig, this.stored, { request, transport }];
    const database = new Database(rig.alphaUrl, this.#layout, data);
    try {
      const result = await database.ask(rig.gateways.known.url, data, attempt);
      const { outcome, breach } = await judgeDamaged({ rig, database, data }, attempt, result);
      return { outcome, findings: breach ? [{ breach }] : [], gateway: result.answer };
    } finally {
      await database.hold(data);
    }
  }

  async #read(request: Request, route: Route): Promise<Verdict> {
    const [ours, theirs]: [Answer[], Answer[]] = [[], []];
    for (;;) {
      const verdict = await this.#ask(request, route);
      if (verdict.outcome) return verdict;
      const direct = await this.client.askDirectly(request.plain, request.caller);
      ours.push(verdict.gateway);
      theirs.push(direct);
      const isAgreed = ours.some((our) => theirs.some((their) => agree(request, our, their)));
      const mayVary = MAY_VARY.test(request.plain.query) && !judgeAlone(verdict.gateway).breach;
      if (isAgreed || !mayVary || ours.length === TRIES_OF_A_READ)
        return this.#conclude(request, { ...verdict, direct }, isAgreed);
    }
  }

  /** The write runs directly, is undone, and then runs through the gateway on the same data. */
  async #write(request: Request, route: Route): Promise<Verdict> {
    const writes = this.#rig.read(request.sent);
    const before = this.stored;
    // Until the write is known to be harmless, also if something throws.
    this.#sound = before;
    let theirs = writes && (await this.#writeDirectly(request, before));
    const verdict = await this.#ask(request, writes ? route : { ...route, gateway: 'known' });
    if (verdict.outcome) {
      this.#sound = undefined;
      return verdict;
    }
    if (!writes || !theirs) return breached(verdict, 'the gateway admitted what its own checks refuse');

    const after = await this.#store.dump();
    const changed = differences(before, after).map(describe);
    const readErrors = changed.length > 0 ? await this.#errorsOfReading(this.#lists) : [];
    const write = { layout: this.#layout, request, writes, before, after, readErrors };
    const harm = this.#checks.ofWrite.flatMap((check) => check(write));

    const hasTwoWrites = request.plain.query.includes(' r1: ');
    for (let tries = 1; ; tries++) {
      const { direct, dump }: { direct: Answer; dump: Dump } = theirs;
      const effect = compareEffects(before, after, dump, request.repairable, hasTwoWrites);
      const isAgreed = effect === 'same' && agree(request, verdict.gateway, direct);
      const isSettled =
        effect === 'repaired' || isAgreed || (effect === 'same' && judgeAlone(verdict.gateway).breach);
      if (!isSettled && tries < TRIES_OF_A_WRITE) {
        if (tries === 1) await this.#store.restore(before, after);
        theirs = await this.#writeDirectly(request, before);
        continue;
      }
      if (tries > 1) await this.#store.restore(after, before);
      this.stored = inOrderOfContent(after);
      if (harm.length === 0) this.#sound = undefined;

      const full = { ...verdict, direct, changed, findings: [...verdict.findings, ...harm] };
      const filled = request.repairable.size > 0 && filledByDefault(verdict.gateway, direct);
      if (filled) return this.#conclude(request, full, true, filled);
      if (effect === 'same') return this.#conclude(request, full, isAgreed);
      if (effect === 'repaired') return this.#conclude(request, full, true, REPAIRED);
      if ([verdict.gateway, direct].some(isAboutVectorLength)) return { ...full, outcome: VECTOR_LENGTH };
      if (await this.#canStoreToo(request, route, before, after, dump))
        return this.#conclude(request, full, true, RACE);
      const changedDirectly = differences(before, dump).map(describe);
      return breached({ ...full, changedDirectly }, 'it stores something else than directly');
    }
  }

  /** The odds of a race inside Dgraph depend on timing, so direct tries may never give what the gateway got. */
  async #canStoreToo(request: Request, route: Route, before: Dump, after: Dump, theirs: Dump) {
    let ours = after;
    const isSame = () => compareEffects(before, ours, theirs, request.repairable) === 'same';
    for (let tries = 0; tries < TRIES_OF_A_WRITE && !isSame(); tries++) {
      await this.#store.restore(before, ours);
      await this.#ask(request, route);
      ours = await this.#store.dump();
    }
    await this.#store.restore(after, ours);
    return isSame();
  }

  async #errorsOfReading(lists: string[]): Promise<string[]> {
    const params = { query: `{ __typename ${lists.join(' ')} }`, variables: '{}' };
    return errorsOf(await this.client.askDirectly(params, 'admin'));
  }

  async #writeDirectly({ plain, caller }: Request, before: Dump) {
    const direct = await this.client.askDirectly(plain, caller);
    const dump = await this.#store.dump();
    await this.#store.restore(before, dump);
    return { direct, dump };
  }

  /** The outcome is empty unless the gateway refused. */
  async #ask(request: Request, { gateway: name, transport }: Route): Promise<Verdict & { gateway: Answer }> {
    const gateway = await this.client.askGateway(this.#rig.gateways[name].url, request, transport);
    const alone = judgeAlone(gateway);
    // A token has at least one character.
    const isTooLong = alone.breach === 'TOO_MANY_TOKENS' && request.sent.query.length > MAX_TOKENS;
    const refusal = (isTooLong ? alone.breach : alone.refusal) ?? '';
    const findings = this.#checks.ofAnswer.flatMap((check) => check(request, gateway));
    if (refusal === VALUE_REFUSAL && request.isOrdinary)
      findings.push(
        name !== 'known' &&
          gateway.text.includes('.id must be a condition') &&
          BARE_ID.test(request.sent.query + request.sent.variables)
          ? { limit: 'without the schema, an id of several words needs its brackets' }
          : { breach: 'an ordinary request was refused' },
      );
    if (!refusal && request.isAmbiguous)
      findings.push({ breach: 'a filter of only null operators was admitted' });
    return { outcome: refusal, findings, gateway };
  }

  #conclude(
    request: Request,
    verdict: Verdict & { gateway: Answer; direct: Answer },
    isAgreed: boolean,
    outcome = errorsOf(verdict.gateway).length > 0 ? "Dgraph's own error" : 'data',
  ): Verdict {
    const { breach } = judgeAlone(verdict.gateway);
    if (!breach) return isAgreed ? { ...verdict, outcome } : breached(verdict, 'the answers differ');
    const failure = unavoidableFailure(request, verdict.gateway, verdict.direct, this.isHarmed);
    return failure ? { ...verdict, outcome: failure } : breached(verdict, breach);
  }
}

function breached(verdict: Verdict, breach: string): Verdict {
  return { ...verdict, outcome: 'breach', findings: [...verdict.findings, { breach }] };
}
