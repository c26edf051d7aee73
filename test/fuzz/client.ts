import { text } from 'node:stream/consumers';
import { CALLERS, type Caller } from './callers.ts';
import type { Answer } from './judge.ts';
import type { Params, Request } from './requests/requests.ts';
import { send } from './servers.ts';

export type Transport = 'POST' | 'GET' | 'batch' | 'events';

const MAX_URL_LENGTH = 8000;

const bodyOf = ({ query, variables, operationName }: Params) =>
  `{"query":${JSON.stringify(query)},"variables":${variables}${operationName ? `,"operationName":"${operationName}"` : ''}}`;

/** Sends a request in the ways that callers do, and directly to the Alpha. */
export class Client {
  readonly #alphaUrl: string;
  #stream: { destroy(): unknown } | undefined;

  constructor(alphaUrl: string) {
    this.#alphaUrl = alphaUrl;
  }

  async askGateway(gatewayUrl: string, { sent, caller }: Request, transport: Transport): Promise<Answer> {
    const url = `${gatewayUrl}/graphql`;
    const headers = CALLERS[caller];
    const search = transport === 'GET' ? `?${new URLSearchParams({ ...sent })}` : undefined;
    const reply = await (search && search.length < MAX_URL_LENGTH
      ? send(url + search, undefined, headers)
      : transport === 'events'
        ? send(url, bodyOf(sent), { ...headers, accept: 'text/event-stream, application/json' })
        : send(url, transport === 'batch' ? `[${bodyOf(sent)}]` : bodyOf(sent), headers));
    const status = reply.statusCode ?? 0;
    if (!reply.headers['content-type']?.startsWith('text/event-stream')) {
      const body = await text(reply);
      return { status, text: body.startsWith('[') ? body.slice(1, -1) : body };
    }

    // The stream stays open until the next one, so that the gateway goes on to Dgraph's socket.
    this.closeStream();
    this.#stream = reply;
    let events = '';
    for await (const chunk of reply.setEncoding('utf8').iterator({ destroyOnReturn: false })) {
      events += chunk;
      const [, first] = /(?:^|\n)data: ([^\n]+)\n/.exec(events) ?? [];
      if (first) return { status, text: first };
    }
    throw new Error('The stream ended without an event.');
  }

  async askDirectly(params: Params, caller: Caller): Promise<Answer> {
    const reply = await send(`${this.#alphaUrl}/graphql`, bodyOf(params), CALLERS[caller]);
    return { status: reply.statusCode ?? 0, text: await text(reply) };
  }

  isAlphaAlive(): Promise<boolean> {
    return send(`${this.#alphaUrl}/health`)
      .then(text)
      .then(Boolean, () => false);
  }

  closeStream(): void {
    this.#stream?.destroy();
  }
}
