const SLOT_MS = 100;
// One slot more than a second, so that no second holds more than the cap wherever it starts.
const SLOTS = 1000 / SLOT_MS + 1;

export class PerSecondCap {
  readonly #cap: number;
  #slots: { index: number; count: number }[] = [];
  #total = 0;

  constructor(cap: number) {
    this.#cap = cap;
  }

  take(): boolean {
    const index = Math.floor(Date.now() / SLOT_MS);
    let slot = this.#slots.at(-1);
    if (slot?.index !== index) {
      slot = { index, count: 0 };
      this.#slots = [...this.#slots.filter((old) => old.index > index - SLOTS), slot];
      this.#total = this.#slots.reduce((total, { count }) => total + count, 0);
    }
    if (this.#total >= this.#cap) return false;
    slot.count++;
    this.#total++;
    return true;
  }
}
