import { SingleFlight } from '../../base/single-flight.ts';
import type { Call } from '../../call.ts';
import type { AclSession } from './acl.ts';
import type { AlphaPool } from './alphas.ts';
import { PROBE_TIMEOUT_MS, type Probes } from './probes.ts';

const REMEMBERED_MS = 2000;

/** Whether any Alpha can answer. The route is public, so Dgraph is asked at most once in a while. */
export class Readiness {
  readonly #check = new SingleFlight<boolean>(PROBE_TIMEOUT_MS * 4, () => new Error('The check timed out.'));
  readonly #alphas: AlphaPool;
  readonly #probes: Probes;
  readonly #acl: AclSession | undefined;
  #last = { isReady: false, until: 0 };

  constructor(alphas: AlphaPool, probes: Probes, acl: AclSession | undefined) {
    this.#alphas = alphas;
    this.#probes = probes;
    this.#acl = acl;
  }

  async isReady(call: Call): Promise<boolean> {
    if (Date.now() < this.#last.until) return this.#last.isReady;
    const check = async () => {
      const isReady = await this.#anyAlphaAnswers(call).catch(() => false);
      if (!isReady) call.invocation.throwIfSpent();
      this.#last = { isReady, until: Date.now() + REMEMBERED_MS };
      return isReady;
    };
    return this.#check.run(call, check).catch(() => false);
  }

  async #anyAlphaAnswers(call: Call): Promise<boolean> {
    const accessToken = await this.#acl?.token(call);
    const answers = async (url: string) =>
      (await this.#probes.canAnswerGraphql(call, url, accessToken)) || Promise.reject();
    return Promise.any(this.#alphas.urlsByHealth().map(answers));
  }
}
