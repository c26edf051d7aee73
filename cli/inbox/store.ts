import { EventEmitter } from 'node:events';
import type { Contents } from './envelope.ts';
import type { Trace } from './model.ts';

const MAX_TRACES = 200;
const MAX_ITEMS_PER_TRACE = 1000;
const MAX_CHARS_PER_TRACE = 2 * 1024 * 1024;
const MAX_CHARS = 32 * 1024 * 1024;

interface Entry {
  trace: Trace;
  chars: number;
}

/** The most recent traces, bounded in number and in size. */
export class TraceStore extends EventEmitter<{ change: [Trace] }> {
  readonly #entries = new Map<string, Entry>();
  #chars = 0;

  add({ spans, failures }: Contents): void {
    const changed = new Set<Trace>();
    for (const item of [...spans, ...failures]) {
      const entry = this.#entryFor(item.traceId);
      const { trace } = entry;
      if ('id' in item && trace.spans.some(({ id }) => id === item.id)) continue;
      changed.add(trace);
      const chars = JSON.stringify(item).length;
      const isFull = trace.spans.length + trace.failures.length >= MAX_ITEMS_PER_TRACE;
      if (isFull || entry.chars + chars > MAX_CHARS_PER_TRACE) {
        trace.dropped++;
      } else {
        if ('id' in item) trace.spans.push(item);
        else trace.failures.push(item);
        entry.chars += chars;
        this.#chars += chars;
      }
      this.#forgetOldest();
    }
    for (const trace of changed) this.emit('change', trace);
  }

  get(id: string): Trace | undefined {
    return this.#entries.get(id)?.trace;
  }

  /** Newest first. */
  recent(): Trace[] {
    return [...this.#entries.values()].map(({ trace }) => trace).reverse();
  }

  #entryFor(id: string): Entry {
    const entry = this.#entries.get(id) ?? {
      trace: { id, receivedAt: Date.now(), spans: [], failures: [], dropped: 0 },
      chars: 0,
    };
    this.#entries.set(id, entry);
    return entry;
  }

  #forgetOldest(): void {
    for (const [id, { chars }] of this.#entries) {
      if (this.#entries.size <= MAX_TRACES && this.#chars <= MAX_CHARS) return;
      this.#entries.delete(id);
      this.#chars -= chars;
    }
  }
}
