import { once } from 'node:events';
import { WebSocket } from 'ws';
import type { Worker } from './workerd.ts';

const ANSWER_WAIT_MS = 60_000;

export interface Inspector extends Disposable {
  collectGarbage(): Promise<void>;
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
  function send<Result>(method: string): Promise<Result> {
    const answer = Promise.withResolvers<unknown>();
    waiting.set(++lastId, answer);
    socket.send(JSON.stringify({ id: lastId, method }));
    const timer = setTimeout(
      answer.reject,
      ANSWER_WAIT_MS,
      new Error(`The inspector did not answer ${method}.`),
    );
    return answer.promise.finally(() => clearTimeout(timer)) as Promise<Result>;
  }

  return {
    // workerd never answers HeapProfiler.collectGarbage, but a snapshot begins with a full collection.
    collectGarbage: () => send('HeapProfiler.takeHeapSnapshot'),
    async isolateBytes() {
      type Usage = Record<'usedSize' | 'backingStorageSize' | 'embedderHeapUsedSize', number>;
      const usage = await send<Usage>('Runtime.getHeapUsage');
      return usage.usedSize + usage.backingStorageSize + usage.embedderHeapUsedSize;
    },
    [Symbol.dispose]: () => socket.terminate(),
  };
}
