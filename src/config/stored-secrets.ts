import type { Bindings } from './bindings.ts';
import { isStoredSecret, SETTING_NAMES } from './settings.ts';

// A stored secret can be rotated without a deploy.
const READ_AGAIN_MS = { afterSuccess: 5 * 60_000, afterFailure: 1000 };

/** The values of the settings that are bound to a Secrets Store. Such a binding is an object with `get()`. */
export class StoredSecrets {
  readonly values: Record<string, string> = {};
  unreadable: string[] = [];
  #dueAt: number | undefined;

  get isDue(): boolean {
    return this.#dueAt !== undefined && Date.now() >= this.#dueAt;
  }

  /** A value that has been read once serves through a failure. */
  async read(bindings: Bindings): Promise<void> {
    if (this.#dueAt !== undefined && !this.isDue) return;
    const names = SETTING_NAMES.filter((name) => isStoredSecret(bindings[name]));
    if (names.length === 0) return;
    await Promise.allSettled(
      names.map(async (name) => {
        this.values[name] = await (bindings[name] as { get(): Promise<string> }).get();
      }),
    );
    this.unreadable = names.filter((name) => !(name in this.values));
    this.#dueAt = Date.now() + READ_AGAIN_MS[this.unreadable.length > 0 ? 'afterFailure' : 'afterSuccess'];
  }
}
