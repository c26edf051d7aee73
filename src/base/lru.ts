import { detached } from './detached.ts';

export const MIB = 1024 * 1024;

/** Remembers up to a total weight, in estimated bytes, and forgets what was used longest ago. */
export class Lru<Value> {
  readonly #entries = new Map<string, { key: string; value: Value; weight: number }>();
  readonly #capacity: number;
  #weight = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get(key: string): Value | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    this.#entries.delete(key);
    this.#entries.set(entry.key, entry);
    return entry.value;
  }

  set(key: string, value: Value, valueBytes = 0): void {
    const weight = 128 + key.length * 2 + valueBytes;
    // One giant must not push out everything else.
    if (weight > this.#capacity / 4) return;
    this.delete(key);
    const entry = { key: detached(key), value, weight };
    this.#entries.set(entry.key, entry);
    this.#weight += weight;
    for (const oldest of this.#entries.keys()) {
      if (this.#weight <= this.#capacity) break;
      this.delete(oldest);
    }
  }

  delete(key: string): void {
    this.#weight -= this.#entries.get(key)?.weight ?? 0;
    this.#entries.delete(key);
  }
}
