import { Invocation } from '../base/invocation.ts';
import { logNotice } from '../base/log.ts';
import { type Background, SingleFlight } from '../base/single-flight.ts';
import { withTimeout } from '../base/timeout.ts';

// A stored secret can be changed or deleted without a deploy.
const FRESH_MS = 5 * 60_000;
// A deletion may look like any other failure, so a value outlasts only a short outage.
const USABLE_MS = 15 * 60_000;
const READ_TIMEOUT_MS = 3000;
const RETRY_MS = { withoutValue: 1000, withValue: 10_000 };
const DELETED = /not found/i;

/** A setting's name, and its binding to a Secrets Store. */
export type StoredSecret = [name: string, binding: { get(): Promise<string> }];

const tooSlow = () => new Error('The Secrets Store did not answer.');

/** The values of the settings that are bound to a Secrets Store. */
export class StoredSecrets {
  readonly #reading = new SingleFlight<void>(READ_TIMEOUT_MS + 1000, tooSlow);
  /** When the store was asked for the answer that holds at present. */
  readonly #askedAt = new Map<string, number>();
  #values: Readonly<Record<string, string>> = {};
  #retryAt = 0;

  /** Returns the same object until a value changes. It waits for the store only while it lacks a value. */
  async current(
    secrets: StoredSecret[],
    waitUntil: Background['waitUntil'],
  ): Promise<Readonly<Record<string, string>>> {
    for (const [name] of secrets) if (this.#ageOf(name) >= USABLE_MS) this.#set(name, undefined);
    const due = secrets.filter(([name]) => !(name in this.#values) || this.#ageOf(name) >= FRESH_MS);
    if (due.length === 0 || Date.now() < this.#retryAt) return this.#values;

    const background = { invocation: new Invocation(), waitUntil };
    const reading = this.#reading.run(background, () => this.#readAll(due, background)).catch(() => {});
    if (this.#lacksAny(due)) await reading;
    else waitUntil(reading);
    return this.#values;
  }

  async #readAll(secrets: StoredSecret[], { waitUntil }: Background): Promise<void> {
    const failed: string[] = [];
    await Promise.all(
      secrets.map(async (secret) => {
        const reading = this.#read(secret);
        // An answer that comes after the deadline still serves later requests.
        waitUntil(reading.catch(() => {}));
        await withTimeout(reading, READ_TIMEOUT_MS, tooSlow).catch(() => failed.push(secret[0]));
      }),
    );
    if (failed.length === 0) return;
    this.#retryAt = Date.now() + RETRY_MS[this.#lacksAny(secrets) ? 'withoutValue' : 'withValue'];
    // A setting that has no value is named by every reply. This one fails no request yet.
    const settings = failed.filter((name) => name in this.#values);
    if (settings.length > 0)
      logNotice('error', 'The Secrets Store could not be read, so older values stay in use', { settings });
  }

  async #read([name, binding]: StoredSecret): Promise<void> {
    const askedAt = Date.now();
    const adopt = (value: string | undefined) => {
      // A slow answer must not bring back what a later one has replaced.
      if (askedAt < (this.#askedAt.get(name) ?? 0)) return;
      this.#askedAt.set(name, askedAt);
      this.#set(name, value);
    };
    try {
      adopt(await binding.get());
    } catch (error) {
      if (DELETED.test(String(error))) adopt(undefined);
      throw error;
    }
  }

  #set(name: string, value: string | undefined): void {
    if (this.#values[name] === value) return;
    const { [name]: _old, ...others } = this.#values;
    this.#values = value === undefined ? others : { ...others, [name]: value };
  }

  #ageOf(name: string): number {
    return Date.now() - (this.#askedAt.get(name) ?? 0);
  }

  #lacksAny(secrets: StoredSecret[]): boolean {
    return secrets.some(([name]) => !(name in this.#values));
  }
}
