import { sha256, toText } from '../base/bytes.ts';
import type { Invocation } from '../base/invocation.ts';
import { randomHex } from '../base/random.ts';
import { type Background, SingleFlight } from '../base/single-flight.ts';
import { type CacheUser, deleteStored, getStored, putAndReadBack, putStored } from './store.ts';

const LIFETIME_SECONDS = 7 * 86_400;
// A write through one hostname must reach the reads through all others, and a Worker can't ask for its zone's name.
const SHARED_HOST = 'dgraph-edge.invalid';

/**
 * A random token in the keys of entries, shared through the cache by all isolates of a location. A mutation
 * replaces it before replying. A read learns it before asking Dgraph, so whatever was fetched before the write
 * is stored under a token that no later read will use, however late it arrives.
 */
export class Generation {
  readonly #name: string;
  readonly #creation = new SingleFlight<void>(2000, () => new Error('The cache did not answer.'));
  #key: string | undefined;
  #creations = 0;
  /** Set from a failure to replace the shared token until the next success, so that at least this isolate moves on. */
  #salt = '';

  constructor(name: string) {
    this.#name = name;
  }

  /** Rejects if the cache fails or stores nothing. */
  async current(background: Background): Promise<string> {
    const user = sharedUser(background.invocation);
    const [createdBefore, saltBefore] = [this.#creations, this.#salt];
    const key = await this.#hashedKey();
    let stored = await getStored(user, key);
    if (!stored) {
      // Another request may have made one while we looked. A second would only split their shared fetch.
      if (this.#creations === createdBefore)
        await this.#creation.run(background, () => this.#create(user, key));
      stored = await getStored(user, key);
    }
    if (!stored) throw new Error('The cache stores nothing.');
    // If the salt was dropped while we looked, we may still have got the token that needed it.
    return toText(stored.body) + (this.#salt || saltBefore);
  }

  /** Returns whether the other isolates were told. */
  async advance(invocation: Invocation): Promise<boolean> {
    const user = sharedUser(invocation);
    const [token, saltBefore] = [randomHex(16), this.#salt];
    try {
      const key = await this.#hashedKey();
      const held = await putAndReadBack(user, key, token, LIFETIME_SECONDS).catch(() => undefined);
      // It may be the old one. If it is a concurrent writer's, deleting it does no harm.
      if (held !== token) await deleteStored(user, key);
      if (this.#salt === saltBefore) this.#salt = '';
      return true;
    } catch {
      this.#salt = randomHex(8);
      return false;
    }
  }

  /** The name holds Dgraph's address, and keys show in Cloudflare's logs. */
  async #hashedKey(): Promise<string> {
    this.#key ??= `generation/${await sha256(this.#name)}`;
    return this.#key;
  }

  async #create(user: CacheUser, key: string): Promise<void> {
    await putStored(user, key, randomHex(16), LIFETIME_SECONDS);
    this.#creations++;
  }
}

function sharedUser(invocation: Invocation): CacheUser {
  return { invocation, host: SHARED_HOST };
}
