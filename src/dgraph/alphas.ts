import type { Call } from '../http/exchange.ts';
import { SingleFlight } from '../isolate/single-flight.ts';
import type { Fault } from './fault.ts';
import { canRead, PROBE_TIMEOUT_MS } from './probes.ts';

const RECHECK_MS = 1000;
// An Alpha is down, rather than unlucky, after this many lost calls in a row over this long.
const DOWN_AFTER = { calls: 5, ms: 2000 };

export interface Alpha {
  readonly url: string;
  readonly host: string;
  /** Set while the Alpha is passed over. */
  trouble?: { since: number; lostCalls: number; recheckAt: number };
}

/** Spreads calls over the Alphas and remembers which of them are failing. */
export class AlphaPool {
  readonly #alphas: Alpha[];
  readonly #probes = new SingleFlight<boolean>(PROBE_TIMEOUT_MS * 2, () => new Error('The probe timed out.'));
  #turn = 0;

  constructor(urls: readonly string[]) {
    this.#alphas = [...new Set(urls)].map((url) => ({ url, host: new URL(url).host }));
  }

  get size(): number {
    return this.#alphas.length;
  }

  /** The Alpha for the next attempt, or none when all are down. */
  pick(call: Call, tried: readonly Alpha[] = []): Alpha | undefined {
    const now = Date.now();
    const healthy = this.#alphas.filter(({ trouble }) => !trouble);
    // While others can serve, a probe finds out whether an Alpha is back. No caller pays for that.
    for (const alpha of healthy.length > 0 ? this.#alphas : []) {
      if (claimRecheck(alpha, now)) call.waitUntil(this.probe(call, alpha));
    }

    const candidates = healthy.length > 0 ? healthy : this.#alphas.filter((alpha) => !isDown(alpha, now));
    if (candidates.length === 0) return this.#alphas.find((alpha) => claimRecheck(alpha, now));
    const untried = candidates.filter((alpha) => !tried.includes(alpha));
    const choices = untried.length > 0 ? untried : candidates;
    return choices[this.#turn++ % choices.length];
  }

  hasHealthyOtherThan(tried: readonly Alpha[]): boolean {
    return this.#alphas.some((alpha) => !alpha.trouble && !tried.includes(alpha));
  }

  urlsByHealth(): string[] {
    return this.#alphas.toSorted((a, b) => Number(!!a.trouble) - Number(!!b.trouble)).map(({ url }) => url);
  }

  /** Takes note of how a call went. */
  observe(alpha: Alpha, fault: Fault | undefined): void {
    if (!fault?.isTransient || fault.kind === 'conflict' || fault.kind === 'staleLogin') {
      alpha.trouble = undefined;
      return;
    }
    const trouble = passOver(alpha);
    // An Alpha that answers, even with a fault, costs no time to ask and is never given up on.
    if (fault.kind === 'unreachable' || fault.kind === 'silent') trouble.lostCalls++;
    else Object.assign(trouble, { lostCalls: 0, since: Date.now() });
  }

  async probe(call: Call, alpha: Alpha): Promise<boolean> {
    const check = async () => {
      const isAlive = await canRead(call, alpha.url, await call.runtime.dgraph.acl?.token(call));
      if (isAlive) alpha.trouble = undefined;
      else passOver(alpha);
      return isAlive;
    };
    return this.#probes.run(call, check, alpha.url).catch(() => false);
  }
}

function passOver(alpha: Alpha): NonNullable<Alpha['trouble']> {
  const now = Date.now();
  alpha.trouble ??= { since: now, lostCalls: 0, recheckAt: now + RECHECK_MS };
  return alpha.trouble;
}

function isDown({ trouble }: Alpha, now: number): boolean {
  return (
    trouble !== undefined && trouble.lostCalls >= DOWN_AFTER.calls && now - trouble.since >= DOWN_AFTER.ms
  );
}

function claimRecheck({ trouble }: Alpha, now: number): boolean {
  if (!trouble || now < trouble.recheckAt) return false;
  trouble.recheckAt = now + RECHECK_MS;
  return true;
}
