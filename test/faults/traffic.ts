import { setTimeout as sleep } from 'node:timers/promises';
import { type Entry, type Kind, perform } from './operations.ts';

const MIX: Kind[] = ['add', 'read', 'add', 'read', 'add', 'read', 'add', 'read', 'remove', 'read'];
const POLL_MS = 10;

export interface TrafficOptions {
  /** Each is an isolate with a memory of its own. Operations go to them in turn. */
  gatewayUrls: string[];
  /** The id of the node that the contenders all write to. */
  tally: string;
  /** Clients that send the mix of reads and writes, each one operation at a time. */
  clients: number;
  contenders: number;
}

/** Keeps clients busy from its construction until `stop`, and writes down what each was told. */
export class Traffic {
  readonly entries: Entry[] = [];
  readonly #options: TrafficOptions;
  readonly #clients: Promise<void>[];
  // Acknowledged marks. Those that are read are never removed, so every read has one right answer.
  readonly #readable: string[] = [];
  readonly #removable: string[] = [];
  #serial = 0;
  #sent = 0;
  #mixedSent = 0;
  #mixedDone = 0;
  #isRunning = true;

  constructor(options: TrafficOptions) {
    this.#options = options;
    const repeat = async (step: () => Promise<unknown>) => {
      while (this.#isRunning) await step();
    };
    this.#clients = [
      ...Array.from({ length: options.clients }, () => repeat(() => this.#sendMixed())),
      ...Array.from({ length: options.contenders }, () => repeat(() => this.#send('contend'))),
    ];
  }

  /** Resolves once this many more of the mixed operations have been answered. */
  async pass(operations: number): Promise<void> {
    const goal = this.#mixedDone + operations;
    while (this.#mixedDone < goal) await sleep(POLL_MS);
  }

  async stop(): Promise<void> {
    this.#isRunning = false;
    await Promise.all(this.#clients);
  }

  async #sendMixed(): Promise<void> {
    const turn = this.#mixedSent++;
    const kind = MIX[turn % MIX.length] as Kind;
    // The newest mark is the one that a lagging replica would miss.
    const target = kind === 'read' ? this.#readable.at(-1) : kind === 'remove' && this.#removable.pop();
    const entry = await (target ? this.#send(kind, target) : this.#send('add'));
    if (entry.kind === 'add' && entry.code === 'OK') {
      (turn % MIX.length === 2 ? this.#removable : this.#readable).push(entry.token);
    }
    this.#mixedDone++;
  }

  async #send(kind: Kind, token = `${kind}-${this.#serial++}`): Promise<Entry> {
    const { gatewayUrls, tally } = this.#options;
    const entry = await perform(gatewayUrls[this.#sent++ % gatewayUrls.length] as string, kind, token, tally);
    this.entries.push(entry);
    return entry;
  }
}
