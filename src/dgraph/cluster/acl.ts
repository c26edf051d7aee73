import { claimedExpiry } from '../../auth/expiry.ts';
import { PerSecondCap } from '../../base/per-second-cap.ts';
import { SingleFlight } from '../../base/single-flight.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import { DgraphFailure } from '../errors/failure.ts';
import { failureOfDqlError } from '../errors/texts.ts';
import type { Upstream } from './upstream.ts';

const RENEW_AT_SHARE_OF_LIFETIME = 0.75;
const FALLBACK_LIFETIME_MS = 60_000;
const FAILURE_COOLDOWN_MS = { refused: 5000, other: 250 };
const MAX_FORCED_LOGINS_PER_SECOND = 2;
const KNOWN_REFUSAL = /invalid username or password|unauthorized ip address|No Auth Token found/;

/** The isolate's ACL login. */
export class AclSession {
  readonly #settings: DgraphSettings;
  readonly #upstream: Upstream;
  readonly #urlsByHealth: () => string[];
  readonly #login: SingleFlight<string>;
  readonly #forcedLogins = new PerSecondCap(MAX_FORCED_LOGINS_PER_SECOND);
  #current: { token: string; renewAt: number; expiresAt: number } | undefined;
  /** Not the error itself, whose stack would keep the request that met it alive. */
  #lastFailure: (Pick<DgraphFailure, 'kind' | 'diagnosis'> & { until: number }) | undefined;

  constructor(settings: DgraphSettings, upstream: Upstream, urlsByHealth: () => string[]) {
    this.#upstream = upstream;
    this.#urlsByHealth = urlsByHealth;
    this.#settings = settings;
    this.#login = new SingleFlight(
      settings.DGRAPH_TIMEOUT_MS,
      () => new DgraphFailure('silent', 'none', 'login'),
    );
  }

  /** An access token, logging in if need be. Throws a DgraphFailure. */
  async token(call: Call, waitMs?: number): Promise<string> {
    const now = Date.now();
    const usable = this.#current && now < this.#current.expiresAt ? this.#current : undefined;
    const recent = this.#lastFailure && now < this.#lastFailure.until ? this.#lastFailure : undefined;
    if (usable && (recent || now < usable.renewAt)) return usable.token;
    if (recent) throw new DgraphFailure(recent.kind, 'none', recent.diagnosis);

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
    const urls = this.#urlsByHealth();
    const timeoutMs = this.#settings.DGRAPH_TIMEOUT_MS / (urls.length > 1 ? urls.length + 1 : 1);
    let failure = new DgraphFailure('unreachable', 'none', 'login');
    for (const url of urls) {
      try {
        return this.#remember(await this.#requestToken(call, url, timeoutMs));
      } catch (error) {
        if (!(error instanceof DgraphFailure)) throw error;
        failure = new DgraphFailure(
          error.kind,
          'none',
          error.diagnosis ? `login: ${error.diagnosis}` : 'login',
        );
        if (!failure.isTransient) break;
      }
    }
    this.#lastFailure = {
      kind: failure.kind,
      diagnosis: failure.diagnosis,
      until: Date.now() + FAILURE_COOLDOWN_MS[failure.isTransient ? 'other' : 'refused'],
    };
    throw failure;
  }

  // The password renews the login too, which leaves no 30-day refresh token in memory.
  async #requestToken(call: Call, alphaUrl: string, timeoutMs: number): Promise<string> {
    const { DGRAPH_USER: userid, DGRAPH_PASSWORD: password, DGRAPH_NAMESPACE: namespace } = this.#settings;
    const body = { userid, password, namespace };
    const { data, errors } = await this.#upstream.ask(call, `${alphaUrl}/login`, { body, timeoutMs });
    if (typeof data?.accessJWT === 'string') return data.accessJWT;

    const message = String(errors?.[0]?.message);
    const failure = failureOfDqlError({ message });
    throw failure?.isTransient
      ? failure
      : new DgraphFailure('denied', 'none', KNOWN_REFUSAL.exec(message)?.[0]);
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
