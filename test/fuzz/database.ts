import { Client, type Transport } from './client.ts';
import type { Answer } from './judge.ts';
import type { Request } from './requests/requests.ts';
import type { Layout } from './schemas/layout.ts';
import type { Dump } from './stored/dump.ts';
import { inOrderOfContent } from './stored/order.ts';
import { Store } from './stored/store.ts';

export interface Attempt {
  request: Request;
  transport: Transport;
}

export interface Result {
  answer: Answer;
  after: Dump;
}

/** One Dgraph that stands for many databases: each request meets the data that is given with it. */
export class Database {
  readonly #store: Store;
  readonly #client: Client;
  /** Absent while it isn't known. */
  #stored: Dump | undefined;

  constructor(alphaUrl: string, layout: Layout, stored?: Dump) {
    this.#stored = stored;
    this.#store = new Store(alphaUrl, layout);
    this.#client = new Client(alphaUrl);
  }

  async hold(data: Dump): Promise<void> {
    const current = this.#stored;
    if (current === data) return;
    this.#stored = undefined;
    await this.#store.restore(data, current);
    this.#stored = data;
  }

  /** For after something else has written. */
  async look(): Promise<Dump> {
    this.#stored = undefined;
    this.#stored = inOrderOfContent(await this.#store.dump());
    return this.#stored;
  }

  async ask(gatewayUrl: string, data: Dump, { request, transport }: Attempt): Promise<Result> {
    await this.hold(data);
    const answer = await this.#client.askGateway(gatewayUrl, request, transport);
    this.#client.closeStream();
    return { answer, after: request.type === 'mutation' ? await this.look() : data };
  }
}
