import { SingleFlight } from '../base/single-flight.ts';
import type { Call } from '../transports/http/exchange.ts';
import { canAnswerGraphql, PROBE_TIMEOUT_MS } from './probes.ts';

const REMEMBERED_MS = 2000;

/** Whether any Alpha can answer. The route is public, so Dgraph is asked at most once in a while. */
export class Readiness {
  readonly #check = new SingleFlight<boolean>(PROBE_TIMEOUT_MS * 4, () => new Error('The check timed out.'));
  #last = { isReady: false, until: 0 };

  async isReady(call: Call): Promise<boolean> {
    if (Date.now() < this.#last.until) return this.#last.isReady;
    const check = async () => {
      const isReady = await anyAlphaAnswers(call).catch(() => false);
      this.#last = { isReady, until: Date.now() + REMEMBERED_MS };
      return isReady;
    };
    return this.#check.run(call, check).catch(() => false);
  }
}

async function anyAlphaAnswers(call: Call): Promise<boolean> {
  const { acl, alphas } = call.runtime.dgraph;
  const accessToken = await acl?.token(call);
  const answers = async (url: string) => (await canAnswerGraphql(call, url, accessToken)) || Promise.reject();
  return Promise.any(alphas.urlsByHealth().map(answers));
}
