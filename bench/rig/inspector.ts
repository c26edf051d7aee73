import { once } from 'node:events';
import { WebSocket } from 'ws';
import type { Worker } from './workerd.ts';

export interface Inspector extends Disposable {
  send<Result>(method: string, params?: object): Promise<Result>;
  /** The JavaScript heap with the buffers and runtime objects that it holds, garbage included. */
  isolateBytes(): Promise<number>;
}

/** Talks the DevTools protocol to a Worker that was started with `inspect`. */
export async function attachInspector({ inspectorUrl }: Worker): Promise<Inspector> {
  const socket = new WebSocket(inspectorUrl);
  await once(socket, 'open');
  const waiting = new Map<number, PromiseWithResolvers<unknown>>();
  socket.on('message', (message) => {
    const { id, result, error } = JSON.parse(String(message));
    if (error) waiting.get(id)?.reject(new Error(`The inspector refused: ${error.message}`));
    else waiting.get(id)?.resolve(result);
    waiting.delete(id);
  });

  let lastId = 0;
  function send<Result>(method: string, params = {}): Promise<Result> {
    const answer = Promise.withResolvers<unknown>();
    waiting.set(++lastId, answer);
    socket.send(JSON.stringify({ id: lastId, method, params }));
    return answer.promise as Promise<Result>;
  }

  return {
    send,
    async isolateBytes() {
      type Usage = Record<'usedSize' | 'backingStorageSize' | 'embedderHeapUsedSize', number>;
      const usage = await send<Usage>('Runtime.getHeapUsage');
      return usage.usedSize + usage.backingStorageSize + usage.embedderHeapUsedSize;
    },
    [Symbol.dispose]: () => socket.terminate(),
  };
}
