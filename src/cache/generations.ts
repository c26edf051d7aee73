import { detached } from '../base/detached.ts';
import type { Background } from '../base/single-flight.ts';
import type { Footprint } from './footprint.ts';
import { Generation } from './generation.ts';

// Each type costs subrequests, of which the Free plan allows 50.
const MAX_TYPES = 8;

/**
 * The generations of a database: one for each type, one that stands for all types, and one that every write
 * advances last. While that last one stays the same, no other has moved, so a read looks up only that.
 */
export class Generations {
  readonly #database: string;
  readonly #anyWrite: Generation;
  /** The empty name stands for all types. */
  readonly #byType = new Map<string, Generation>();
  #seen = { during: '', tokens: new Map<Generation, string>() };

  constructor(database: string) {
    this.#database = database;
    this.#anyWrite = new Generation(database);
  }

  /** A text that changes with every write to the footprint. Rejects if the cache fails. */
  async current(footprint: Footprint, background: Background): Promise<string> {
    const anyWrite = await this.#anyWrite.current(background);
    if (footprint === 'everything' || footprint.size > MAX_TYPES) return anyWrite;
    if (this.#seen.during !== anyWrite) this.#seen = { during: anyWrite, tokens: new Map() };
    const { tokens } = this.#seen;
    const tokenOf = async (type: string) => {
      const generation = this.#of(type);
      const token = tokens.get(generation) ?? (await generation.current(background));
      tokens.set(generation, token);
      return token;
    };
    return (await Promise.all(['', ...footprint].map(tokenOf))).join();
  }

  /** Returns whether the other isolates were told. */
  async advance(footprint: Footprint, { invocation }: Background): Promise<boolean> {
    const types = footprint === 'everything' || footprint.size > MAX_TYPES ? [''] : [...footprint];
    const told = await Promise.all(types.map((type) => this.#of(type).advance(invocation)));
    return (await this.#anyWrite.advance(invocation)) && told.every(Boolean);
  }

  #of(type: string): Generation {
    const known = this.#byType.get(type);
    if (known) return known;
    // The name can be a part of the caller's document.
    const name = detached(type);
    const generation = new Generation(`${this.#database} type:${name}`);
    this.#byType.set(name, generation);
    return generation;
  }
}
