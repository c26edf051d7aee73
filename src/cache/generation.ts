import { toText } from '../base/bytes.ts';
import { randomHex } from '../base/random.ts';
import { type Background, SingleFlight } from '../base/single-flight.ts';
import { deleteStored, getStored, putStored } from './store.ts';

const LIFETIME_SECONDS = 7 * 86_400;

/**
 * A random token in every entry's key, shared through the cache by all isolates of a location. A mutation
 * replaces it before replying. A read learns it before asking Dgraph, so whatever was fetched before the write
 * is stored under a token that no later read will use, however late it arrives.
 */
export class Generation {
  readonly #key: string;
  readonly #creation = new SingleFlight<string>(2000, () => new Error('The cache did not answer.'));
  #lastCreated: { token: string } | undefined;
  /** Changes when the shared token couldn't be replaced, so that at least this isolate moves on. */
  #salt = '';

  constructor(database: string) {
    this.#key = `generation/${encodeURIComponent(database)}`;
  }

  /** Rejects if the cache fails. */
  async current(background: Background): Promise<string> {
    const createdBefore = this.#lastCreated;
    const stored = await getStored(this.#key);
    if (stored) return toText(stored.body) + this.#salt;
    // Another request may have made one while we looked. A second would only split their shared fetch.
    const created = this.#lastCreated !== createdBefore ? this.#lastCreated?.token : undefined;
    return (created ?? (await this.#creation.run(background, () => this.#create()))) + this.#salt;
  }

  /** Returns whether the other isolates were told. */
  async advance(): Promise<boolean> {
    try {
      await putStored(this.#key, randomHex(16), LIFETIME_SECONDS).catch(() => deleteStored(this.#key));
      return true;
    } catch {
      this.#salt = randomHex(8);
      return false;
    }
  }

  async #create(): Promise<string> {
    const token = randomHex(16);
    await putStored(this.#key, token, LIFETIME_SECONDS);
    this.#lastCreated = { token };
    return token;
  }
}
