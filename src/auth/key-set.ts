import { createLocalJWKSet, errors, type JWSHeaderParameters } from 'jose';
import { GatewayError } from '../base/errors.ts';
import { logNotice } from '../base/log.ts';
import { type Background, SingleFlight } from '../base/single-flight.ts';

const FRESH_MS = 10 * 60_000;
const USABLE_MS = 24 * 60 * 60_000;
const UNKNOWN_KEY_COOLDOWN_MS = 10_000;
const FAILURE_COOLDOWN_MS = 2000;
const FETCH_TIMEOUT_MS = 5000;
const TOO_SLOW = 'did not answer in time';

type Keys = ReturnType<typeof createLocalJWKSet>;

const unavailable = (reason: string) =>
  new GatewayError('AUTH_UNAVAILABLE', 'The keys that verify tokens could not be loaded.', {
    diagnosis: `No token can be verified, because JWT_JWKS_URL ${reason}.`,
  });

/** A remote JWKS. jose's own forgets its keys when a refresh fails, and on Workers fetches once per request. */
export class KeySet {
  readonly #url: string;
  readonly #download = new SingleFlight<void>(FETCH_TIMEOUT_MS + 1000, () => unavailable(TOO_SLOW));
  #keys: Keys | undefined;
  #loadedAt = 0;
  #failure = { at: 0, reason: '' };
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
    await this.#refresh(background);
    this.#searchedAt = Date.now();
    return this.#lookUp(header);
  }

  async #lookUp(header: JWSHeaderParameters): Promise<CryptoKey> {
    try {
      return await (this.#keys as Keys)(header);
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys)
        throw error;
      throw unavailable('holds a key that is not a valid public key');
    }
  }

  async #refresh(background: Background): Promise<void> {
    if (Date.now() - this.#failure.at < FAILURE_COOLDOWN_MS) throw unavailable(this.#failure.reason);
    await this.#download.run(background, async () => {
      const loaded = await background.invocation.subrequest('control', () =>
        fetchKeys(this.#url, background),
      );
      if (typeof loaded === 'function') {
        this.#keys = loaded;
        this.#loadedAt = Date.now();
        return;
      }
      this.#failure = { at: Date.now(), reason: loaded };
      // A refresh in the background fails no request, so nothing else would tell of it.
      logNotice('error', `JWT_JWKS_URL ${loaded}`);
      throw unavailable(loaded);
    });
  }
}

/** The keys, or else what is wrong with the URL. */
async function fetchKeys(url: string, { invocation }: Background): Promise<Keys | string> {
  const signal = AbortSignal.timeout(FETCH_TIMEOUT_MS);
  try {
    const response = await fetch(url, { redirect: 'manual', signal });
    const text = await response.text();
    if (response.ok) return readKeys(text);
    return `answered HTTP ${response.status}${response.headers.has('location') ? ', and redirects are not followed' : ''}`;
  } catch (error) {
    // One socket that has run out of subrequests must not start the cooldown for everybody.
    invocation.explainOwn(error);
    invocation.throwIfSpent();
    return signal.aborted ? TOO_SLOW : 'could not be reached';
  }
}

function readKeys(text: string): Keys | string {
  try {
    return createLocalJWKSet(JSON.parse(text));
  } catch (error) {
    if (error instanceof SyntaxError) return 'does not serve JSON';
    if (text.includes('"jwks_uri"')) return 'serves an OpenID configuration. Use its jwks_uri';
    if (!text.includes('BEGIN CERTIFICATE')) return 'serves JSON without a list of "keys"';
    return 'serves certificates, not a JWKS. Firebase has one at https://www.googleapis.com/service_accounts/v1/jwk/securetoken@system.gserviceaccount.com';
  }
}
