import { toText } from '../base/bytes.ts';
import type { Invocation } from '../base/invocation.ts';
import { randomHex } from '../base/random.ts';
import { type Background, SingleFlight } from '../base/single-flight.ts';
import { deleteStored, getStored, putAndReadBack, putStored } from './store.ts';

const LIFETIME_SECONDS = 7 * 86_400;

/**
 * A random token in the keys of entries, shared through the cache by all isolates of a location. A mutation
 * replaces it before replying. A read learns it before asking Dgraph, so whatever was fetched before the write
 * is stored under a token that no later read will use, however late it arrives.
 */
export class Generation {
  readonly #key: string;
  readonly #creation = new SingleFlight<void>(2000, () => new Error('The cache did not answer.'));
  #creations = 0;
  /** Changes when the shared token couldn't be replaced, so that at least this isolate moves on. */
  #salt = '';

  constructor(name: string) {
    this.#key = `generation/${encodeURIComponent(name)}`;
  }

  /** Rejects if the cache fails or stores nothing. */
  async current(background: Background): Promise<string> {
    const { invocation } = background;
    const createdBefore = this.#creations;
    let stored = await getStored(invocation, this.#key);
    if (!stored) {
      // Another request may have made one while we looked. A second would only split their shared fetch.
      if (this.#creations === createdBefore)
        await this.#creation.run(background, () => this.#create(invocation));
      stored = await getStored(invocation, this.#key);
    }
    if (!stored) throw new Error('The cache stores nothing.');
    return toText(stored.body) + this.#salt;
  }

  /** Returns whether the other isolates were told. */
  async advance(invocation: Invocation): Promise<boolean> {
    const token = randomHex(16);
    try {
      const held = await putAndReadBack(invocation, this.#key, token, LIFETIME_SECONDS).catch(
        () => undefined,
      );
      // It may be the old one. If it is a concurrent writer's, deleting it does no harm.
      if (held !== token) await deleteStored(invocation, this.#key);
      return true;
    } catch {
      this.#salt = randomHex(8);
      return false;
    }
  }

  async #create(invocation: Invocation): Promise<void> {
    await putStored(invocation, this.#key, randomHex(16), LIFETIME_SECONDS);
    this.#creations++;
  }
}
