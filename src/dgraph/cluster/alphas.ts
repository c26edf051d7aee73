import { SingleFlight } from '../../base/single-flight.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import type { DgraphFailure, FailureKind } from '../errors/failure.ts';
import type { AclSession } from './acl.ts';
import { PROBE_TIMEOUT_MS, type Probes } from './probes.ts';

const RECHECK_MS = 1000;
const PROBE_REMEMBERED_MS = 250;
// An Alpha is down, rather than unlucky, after this many lost calls in a row over this long.
const DOWN_AFTER = { calls: 5, ms: 2000 };

export interface Alpha {
  readonly url: string;
  readonly host: string;
  /** Set while the Alpha is passed over. */
  outage?: { since: number; lostCalls: number; recheckAt: number; kind?: FailureKind };
  lastProbe?: { isAlive: boolean; until: number };
}

/** Spreads calls over the Alphas and remembers which of them are failing. */
export class AlphaPool {
  readonly #alphas: Alpha[];
  readonly #probing = new SingleFlight<boolean>(
    PROBE_TIMEOUT_MS * 2,
    () => new Error('The probe timed out.'),
  );
  readonly #timeoutMs: number;
  readonly #probes: Probes;
  readonly #acl: AclSession | undefined;
  // Many isolates serve only a few requests, and these must not all go to the first Alpha.
  #turn = Math.floor(Math.random() * 2 ** 20);
  /** Set while no Alpha is known to have served since a search found none that could. */
  #stalledSince: number | undefined;

  constructor(settings: DgraphSettings, probes: Probes, acl: AclSession | undefined) {
    this.#timeoutMs = settings.DGRAPH_TIMEOUT_MS;
    this.#probes = probes;
    this.#acl = acl;
    this.#alphas = [...new Set(settings.DGRAPH_URL)].map((url) => ({ url, host: new URL(url).host }));
  }

  get size(): number {
    return this.#alphas.length;
  }

  /** Whether none is healthy, and one of them runs but is starting, draining or short of a peer. */
  get isInTransition(): boolean {
    const outages = this.#alphas.map(({ outage }) => outage);
    return (
      outages.every(Boolean) &&
      outages.some((outage) => outage?.kind === 'notReady' || outage?.kind === 'degraded')
    );
  }

  /** The Alpha for the next attempt, or none when all are down. */
  pick(call: Call, tried: readonly Alpha[] = [], isMutation = false): Alpha | undefined {
    const [first, second] = this.#alphas;
    if (!second && !first?.outage) return first;
    const now = Date.now();
    const candidates = [
      this.#alphas.filter(({ outage }) => !outage),
      // A refusal leaves no doubt about a write, whereas a lost call does.
      isMutation ? this.#alphas.filter(({ outage }) => !outage?.lostCalls) : [],
      this.#alphas.filter((alpha) => !isDown(alpha, now)),
    ].find(({ length }) => length > 0);
    if (!candidates) return this.#alphas.find((alpha) => claimRecheck(alpha, now));

    // While others take the calls, a probe finds out whether an Alpha is back. No caller pays for that.
    for (const alpha of this.#alphas) {
      if (!candidates.includes(alpha) && claimRecheck(alpha, now)) call.waitUntil(this.#probe(call, alpha));
    }
    const untried = candidates.filter((alpha) => !tried.includes(alpha));
    const choices = untried.length > 0 ? untried : candidates;
    return choices[this.#turn++ % choices.length];
  }

  hasHealthyOtherThan(tried: readonly Alpha[]): boolean {
    return this.#alphas.some((alpha) => !alpha.outage && !tried.includes(alpha));
  }

  urlsByHealth(): string[] {
    const first = this.#turn % this.size;
    const inTurn = [...this.#alphas.slice(first), ...this.#alphas.slice(0, first)];
    return inTurn.sort((a, b) => Number(!!a.outage) - Number(!!b.outage)).map(({ url }) => url);
  }

  /** Takes note of how a call went. */
  observe(call: Call, alpha: Alpha, failure: DgraphFailure | undefined): void {
    if (!failure?.isTransient || failure.kind === 'conflict' || failure.kind === 'staleLogin') {
      this.#restore(alpha);
      return;
    }
    const outage = passOver(alpha);
    outage.kind = failure.kind;
    const count = (isLost: boolean) => {
      // An Alpha that answers, even with a failure, is never given up on.
      if (isLost) outage.lostCalls++;
      else Object.assign(outage, { lostCalls: 0, since: Date.now() });
    };
    if (failure.kind === 'silent') {
      // An election or a slow query is silent too, and then the very next call may succeed.
      const check = this.#probing.run(
        call,
        () => this.#probes.isRunning(call, alpha.url),
        `running ${alpha.url}`,
      );
      call.waitUntil(check.then((isAnswering) => count(!isAnswering)));
    } else {
      count(failure.kind === 'unreachable');
    }
  }

  /**
   * Whether an Alpha can't read while another can; if so, it is passed over. During an election none can, and
   * passing over them all would put the live ones on a par with the dead.
   */
  async hasFallenBehind(call: Call, alpha: Alpha): Promise<boolean> {
    if ((await this.#probe(call, alpha)) !== false) return false;
    const others = this.#alphas.filter((other) => other !== alpha);
    if (!(await this.#anyAlive(call, others))) return false;
    passOver(alpha);
    return true;
  }

  /**
   * Waits out a spell in which no Alpha can read, on probes that all who wait share. False at once if there is no
   * such spell, or if it has already outlasted a whole deadline. True also ends the wait of a caller that hung up.
   */
  async awaitRecovery(call: Call, deadline: number, signal: AbortSignal | undefined): Promise<boolean> {
    const anyAlive = () => this.#anyAlive(call, this.#alphas, deadline - Date.now());
    const stalledMs = Date.now() - (this.#stalledSince ?? Infinity);
    const isTooLate = stalledMs > this.#timeoutMs || Date.now() >= deadline;
    if (isTooLate || (await anyAlive())) return false;
    this.#stalledSince ??= Date.now();
    for (;;) {
      const pause = PROBE_REMEMBERED_MS * (0.5 + Math.random());
      if (Date.now() + pause >= deadline) return false;
      await scheduler.wait(pause);
      call.invocation.throwIfSpent();
      if (signal?.aborted || (await anyAlive())) return true;
    }
  }

  #anyAlive(call: Call, alphas: readonly Alpha[], waitMs?: number): Promise<boolean> {
    const passes = async (alpha: Alpha) => (await this.#probe(call, alpha, waitMs)) || Promise.reject();
    return Promise.any(alphas.map(passes)).catch(() => false);
  }

  #restore(alpha: Alpha): void {
    alpha.outage = undefined;
    this.#stalledSince = undefined;
  }

  /** Undefined when the probe could not be made, which says nothing about the Alpha. */
  async #probe(call: Call, alpha: Alpha, waitMs?: number): Promise<boolean | undefined> {
    if (alpha.lastProbe && Date.now() < alpha.lastProbe.until) return alpha.lastProbe.isAlive;
    const check = async () => {
      const isAlive = await this.#probes.canRead(call, alpha.url, await this.#acl?.token(call));
      if (!isAlive) call.invocation.throwIfSpent();
      alpha.lastProbe = { isAlive, until: Date.now() + PROBE_REMEMBERED_MS };
      if (isAlive) this.#restore(alpha);
      return isAlive;
    };
    return this.#probing.run(call, check, alpha.url, waitMs).catch(() => undefined);
  }
}

function passOver(alpha: Alpha): NonNullable<Alpha['outage']> {
  const now = Date.now();
  alpha.outage ??= { since: now, lostCalls: 0, recheckAt: now + RECHECK_MS };
  return alpha.outage;
}

function isDown({ outage }: Alpha, now: number): boolean {
  return outage !== undefined && outage.lostCalls >= DOWN_AFTER.calls && now - outage.since >= DOWN_AFTER.ms;
}

function claimRecheck({ outage }: Alpha, now: number): boolean {
  if (!outage || now < outage.recheckAt) return false;
  outage.recheckAt = now + RECHECK_MS;
  return true;
}
