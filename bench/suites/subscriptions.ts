import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { callGraphql } from '../../cli/dgraph/admin.ts';
import { retry } from '../../cli/dgraph/retry.ts';
import { LOOPBACK } from '../../cli/loopback.ts';
import { figure, printTable } from '../markdown.ts';
import { GATEWAY } from '../rig/contenders.ts';
import { attachInspector } from '../rig/inspector.ts';
import { type RealDgraph, seedCalls, withRealDgraph } from '../rig/real-dgraph.ts';
import type { Rig } from '../rig/rig.ts';
import { cpuMicroseconds, residentBytes } from '../rig/workerd.ts';
import { MB } from '../rig/workload.ts';

const SUBSCRIBERS = 1000;
// Two rounds of keep-alives.
const IDLE_SECONDS = 24;
const WATCH =
  'subscription ($names: [String]) { queryStar(filter: { name: { in: $names } }) { name magnitude } }';
const CHANGE =
  'mutation ($to: Float) { updateStar(input: { filter: { name: { eq: "HD 0" } }, set: { magnitude: $to } }) { numUids } }';

/** What open subscriptions cost while nothing changes, each on a socket of its own. */
export async function subscriptions(rig: Rig): Promise<void> {
  await withRealDgraph(async (dgraph) => {
    await seedCalls(dgraph.url);
    const rows = [
      ['None', ...(await costOf(rig, dgraph, 0, () => []))],
      ['All alike', ...(await costOf(rig, dgraph, SUBSCRIBERS, () => ['HD 0']))],
      ['All different', ...(await costOf(rig, dgraph, SUBSCRIBERS, (index) => ['HD 0', `HD ${index + 1}`]))],
    ];
    printTable(
      `${figure(SUBSCRIBERS)} idle subscriptions on Dgraph ${dgraph.version}`,
      ['Subscriptions', 'Worker CPU, ms/s', 'Isolate, MB', 'Alpha CPU, ms/s', 'Alpha, MB'],
      rows,
    );
  });
}

async function costOf(
  rig: Rig,
  { url, pid }: RealDgraph,
  count: number,
  namesFor: (index: number) => string[],
): Promise<string[]> {
  await using runner = await rig.run(GATEWAY, { dgraphUrl: url, inspect: true });
  using inspector = await attachInspector(runner);
  using sockets = new DisposableStack();
  const results: number[] = [];
  for (let index = 0; index < count; index++) {
    const socket = new WebSocket(`ws://${LOOPBACK}:${runner.port}/graphql`, 'graphql-transport-ws');
    sockets.defer(() => socket.terminate());
    await subscribe(socket, namesFor(index), () => {
      results[index] = (results[index] ?? 0) + 1;
    });
  }

  await setTimeout(2000);
  const cpu = () => [runner.cpuMicroseconds(), cpuMicroseconds(`/proc/${pid}`)];
  const before = cpu();
  await setTimeout(IDLE_SECONDS * 1000);
  const [worker, alpha] = cpu().map((now, index) =>
    figure((now - (before[index] as number)) / 1000 / IDLE_SECONDS, 1),
  );
  const alphaBytes = residentBytes(`/proc/${pid}`).now;
  await inspector.collectGarbage();
  const isolateBytes = await inspector.isolateBytes();

  // A subscription that had died would have cost nothing.
  await callGraphql(`${url}/graphql`, CHANGE, { to: Math.random() });
  await retry('every subscriber to see the change', async () => {
    if (results.filter((seen) => seen === 2).length < count) throw new Error('some have not');
  });
  return [worker as string, figure(isolateBytes / MB, 1), alpha as string, figure(alphaBytes / MB)];
}

/** Resolves with the first result. */
async function subscribe(socket: WebSocket, names: string[], onResult: () => void): Promise<void> {
  const first = Promise.withResolvers<void>();
  const send = (message: object) => socket.send(JSON.stringify(message));
  socket.on('close', (code) => first.reject(new Error(`The socket closed with ${code}.`)));
  socket.on('message', (text) => {
    const { type } = JSON.parse(String(text));
    if (type === 'ping') send({ type: 'pong' });
    if (type === 'error') first.reject(new Error(String(text)));
    if (type !== 'next') return;
    onResult();
    first.resolve();
  });
  await once(socket, 'open');
  send({ type: 'connection_init' });
  send({ id: '1', type: 'subscribe', payload: { query: WATCH, variables: { names } } });
  await first.promise;
}
