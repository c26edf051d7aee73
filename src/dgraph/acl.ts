import { claimedExpiry } from '../auth/expiry.ts';
import { PerSecondCap } from '../base/per-second-cap.ts';
import { SingleFlight } from '../base/single-flight.ts';
import type { Config } from '../config/settings.ts';
import type { Call } from '../transports/http/exchange.ts';
import { faultOfDqlError } from './error-texts.ts';
import { Fault } from './failure.ts';
import { askDgraph } from './upstream.ts';

const RENEW_AT_SHARE_OF_LIFETIME = 0.75;
const FALLBACK_LIFETIME_MS = 60_000;
const FAILURE_COOLDOWN_MS = { refused: 5000, other: 250 };
const MAX_FORCED_LOGINS_PER_SECOND = 2;
const KNOWN_REFUSAL = /invalid username or password|unauthorized ip address|No Auth Token found/;

/** The isolate's ACL login. */
export class AclSession {
  readonly #config: Config;
  readonly #login: SingleFlight<string>;
  readonly #forcedLogins = new PerSecondCap(MAX_FORCED_LOGINS_PER_SECOND);
  #current: { token: string; renewAt: number; expiresAt: number } | undefined;
  #failure: { fault: Fault; until: number } | undefined;

  constructor(config: Config) {
    this.#config = config;
    this.#login = new SingleFlight(config.DGRAPH_TIMEOUT_MS, () => new Fault('silent', 'none', 'login'));
  }

  /** An access token, logging in if need be. Throws a Fault. */
  async token(call: Call, waitMs?: number): Promise<string> {
    const now = Date.now();
    const usable = this.#current && now < this.#current.expiresAt ? this.#current : undefined;
    const failure = this.#failure && now < this.#failure.until ? this.#failure.fault : undefined;
    if (usable && (failure || now < usable.renewAt)) return usable.token;
    if (failure) throw failure;

    const login = this.#login.run(call, () => this.#logIn(call), '', waitMs);
    if (!usable) return login;
    call.waitUntil(login);
    return usable.token;
  }

  /** Drops a token that Dgraph turned down, unless another request has replaced it already. */
  discard(token: string): void {
    if (this.#current?.token === token && this.#forcedLogins.take()) this.#current = undefined;
  }

  async #logIn(call: Call): Promise<string> {
    const urls = call.runtime.dgraph.alphas.urlsByHealth();
    const timeoutMs = this.#config.DGRAPH_TIMEOUT_MS / (urls.length > 1 ? urls.length + 1 : 1);
    let fault = new Fault('unreachable', 'none', 'login');
    for (const url of urls) {
      try {
        return this.#remember(await this.#requestToken(call, url, timeoutMs));
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
        fault = new Fault(error.kind, 'none', error.diagnosis ? `login: ${error.diagnosis}` : 'login');
        if (!fault.isTransient) break;
      }
    }
    this.#failure = {
      fault,
      until: Date.now() + FAILURE_COOLDOWN_MS[fault.isTransient ? 'other' : 'refused'],
    };
    throw fault;
  }

  // The password renews the login too, which leaves no 30-day refresh token in memory.
  async #requestToken(call: Call, alphaUrl: string, timeoutMs: number): Promise<string> {
    const { DGRAPH_USER: userid, DGRAPH_PASSWORD: password, DGRAPH_NAMESPACE: namespace } = this.#config;
    const body = { userid, password, namespace };
    const { data, errors } = await askDgraph(call, `${alphaUrl}/login`, { body, timeoutMs });
    if (typeof data?.accessJWT === 'string') return data.accessJWT;

    const message = String(errors?.[0]?.message);
    const fault = faultOfDqlError({ message });
    throw fault?.isTransient ? fault : new Fault('denied', 'none', KNOWN_REFUSAL.exec(message)?.[0]);
  }

  #remember(token: string): string {
    const now = Date.now();
    const claimed = (claimedExpiry(token) ?? 0) * 1000 - now;
    const lifetime = claimed > 0 ? claimed : FALLBACK_LIFETIME_MS;
    this.#current = {
      token,
      renewAt: now + lifetime * RENEW_AT_SHARE_OF_LIFETIME,
      expiresAt: now + lifetime,
    };
    return token;
  }
}
