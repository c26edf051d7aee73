import { createLocalJWKSet, errors, type JWSHeaderParameters } from 'jose';
import { GatewayError } from '../base/errors.ts';
import { type Background, SingleFlight } from '../base/single-flight.ts';

const FRESH_MS = 10 * 60_000;
const USABLE_MS = 24 * 60 * 60_000;
const UNKNOWN_KEY_COOLDOWN_MS = 10_000;
const FAILURE_COOLDOWN_MS = 2000;
const FETCH_TIMEOUT_MS = 5000;

const unavailable = () =>
  new GatewayError('AUTH_UNAVAILABLE', 'The keys that verify tokens could not be loaded.');

/** A remote JWKS. jose's own forgets its keys when a refresh fails, and on Workers fetches once per request. */
export class KeySet {
  readonly #url: string;
  readonly #download = new SingleFlight<void>(FETCH_TIMEOUT_MS + 1000, unavailable);
  #keys: ReturnType<typeof createLocalJWKSet> | undefined;
  #loadedAt = 0;
  #failedAt = 0;
  #searchedAt = 0;

  constructor(url: string) {
    this.#url = url;
  }

  async keyFor(header: JWSHeaderParameters, background: Background): Promise<CryptoKey> {
    const age = Date.now() - this.#loadedAt;
    if (age > USABLE_MS) {
      await this.#refresh(background);
      return this.#lookUp(header);
    }
    if (age > FRESH_MS) background.waitUntil(this.#refresh(background));

    try {
      return await this.#lookUp(header);
    } catch (error) {
      const isCoolingDown = Date.now() - this.#searchedAt < UNKNOWN_KEY_COOLDOWN_MS;
      if (!(error instanceof errors.JWKSNoMatchingKey) || isCoolingDown) throw error;
    }
    // The issuer may have rotated. The cooldown starts afterwards, so that concurrent requests share this look.
    await this.#refresh(background).catch(() => {});
    this.#searchedAt = Date.now();
    return this.#lookUp(header);
  }

  #lookUp(header: JWSHeaderParameters): Promise<CryptoKey> {
    if (!this.#keys) throw unavailable();
    return this.#keys(header);
  }

  async #refresh(background: Background): Promise<void> {
    if (Date.now() - this.#failedAt < FAILURE_COOLDOWN_MS) throw unavailable();
    await this.#download.run(background, async () => {
      try {
        const response = await fetch(this.#url, {
          redirect: 'manual',
          signal: AbortSignal.timeout(FETCH_TIMEOUT_MS),
        });
        if (!response.ok) throw unavailable();
        this.#keys = createLocalJWKSet(await response.json());
        this.#loadedAt = Date.now();
      } catch {
        this.#failedAt = Date.now();
        throw unavailable();
      }
    });
  }
}
