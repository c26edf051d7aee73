import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import { LOOPBACK, serveOnLoopback } from '../../cli/loopback.ts';
import { figure, printTable } from '../markdown.ts';
import { GATEWAY } from '../rig/contenders.ts';
import { attachInspector } from '../rig/inspector.ts';
import type { Rig } from '../rig/rig.ts';
import { browserHeaders, MB } from '../rig/workload.ts';

// Just under MAX_BODY_BYTES, and just under the most that the gateway remembers of one document.
const [ADMITTED, REMEMBERED] = [2_090_000, 690_000];
const URL_BYTES = 16_000;

interface Kind {
  title: string;
  requests: number;
  /** Dgraph's answer is garbled, so that the request raises an event. */
  fails?: boolean;
  /** A path with its query string, or else a body. Each index gives another document. */
  request(index: number): string | { query: string };
}

const named = (length: number) => (index: number) => ({
  query: `query ${'N'.repeat(length)}${index} { __typename }`,
});
const withLiteral = (literal: string) => (index: number) => ({
  query: `{ a${index}: getStar(name: ${literal}) { id } }`,
});
const withFields = (count: number) => (index: number) => ({
  query: `{ a${index}: getStar(name: "Rigel") { ${'name '.repeat(count)}} }`,
});
const writtenOut = (index: number) => ({
  query: `{ a${index}: getStar(name: "a") { ...F } b: getStar(name: "b") { ...F } }
    fragment F on Star { constellation(filter: { name: { eq: "${'n'.repeat(ADMITTED - 200)}" } }) { id } }`,
});

function persisted(query: string) {
  const sha256Hash = createHash('sha256').update(query).digest('hex');
  return { query, extensions: { persistedQuery: { version: 1, sha256Hash } } };
}

/** The document needs no decoding, so the gateway can take it as a slice of the URL. */
function inLongUrl(index: number): string {
  const { query, extensions } = persisted(`{anAliasWithTheNumber${index}:getStar(name:"%"){id}}`);
  const rest = new URLSearchParams({
    extensions: JSON.stringify(extensions),
    pad: 'p'.repeat(URL_BYTES - 300),
  });
  return `/graphql?query=${query}&${rest}`;
}

const KINDS: Kind[] = [
  { title: 'An operation name of 2 MB', requests: 30, request: named(ADMITTED) },
  { title: 'An operation name of 2 MB, and fails', requests: 30, request: named(ADMITTED), fails: true },
  { title: 'An operation name of 690 KB', requests: 30, request: named(REMEMBERED) },
  {
    title: 'A block string of 690,000 Greek letters',
    requests: 30,
    request: withLiteral(`"""${'λλλλλλλλλ\n'.repeat(REMEMBERED / 10)}"""`),
  },
  { title: 'A string of 500,000 escapes', requests: 30, request: withLiteral(`"${'\\n'.repeat(500_000)}"`) },
  { title: 'A string of 30,000 escapes', requests: 60, request: withLiteral(`"${'a\\n'.repeat(30_000)}"`) },
  { title: 'A fragment that makes 4 MB to print', requests: 30, request: writtenOut },
  { title: '14,900 fields', requests: 30, request: withFields(14_900) },
  { title: '5,000 fields', requests: 30, request: withFields(5000) },
  {
    title: 'A persisted query of 500 KB',
    requests: 60,
    request: (index) => persisted(named(500_000)(index).query),
  },
  { title: 'A short persisted query in a URL of 16 KB', requests: 4000, request: inLongUrl },
];

/** What an isolate still holds after sampled requests that are as large as the default limits admit. */
export async function largestDocuments(rig: Rig): Promise<void> {
  const broken = await serveOnLoopback(
    createServer((request, response) => request.resume().on('end', () => response.end('garbled'))),
  );
  await using _stopping = { [Symbol.asyncDispose]: () => broken.stop() };
  const rows: string[][] = [];
  for (const kind of [...KINDS, inTurn(KINDS.filter(({ fails }) => !fails))]) {
    const dgraphUrl = kind.fails ? broken.url : rig.dgraph.url;
    await using runner = await rig.run(GATEWAY, { dgraphUrl, inspect: true });
    using inspector = await attachInspector(runner);
    for (let index = 0; index < kind.requests; index++) await send(runner.port, kind, index);
    await inspector.collectGarbage();
    rows.push([kind.title, figure(kind.requests), figure((await inspector.isolateBytes()) / MB, 1)]);
  }
  printTable(
    'Memory after the largest documents, in MB',
    ['Each request has', 'Requests', 'Isolate, after a collection'],
    rows,
  );
}

function inTurn(kinds: Kind[]): Kind {
  const request = (index: number) => (kinds[index % kinds.length] as Kind).request(index);
  return { title: 'Each of these in turn', requests: 20 * kinds.length, request };
}

async function send(port: number, kind: Kind, index: number): Promise<void> {
  const request = kind.request(index);
  const [path, init] =
    typeof request === 'string'
      ? [request, {}]
      : ['/graphql', { method: 'POST', body: JSON.stringify(request) }];
  const response = await fetch(`http://${LOOPBACK}:${port}${path}`, {
    ...init,
    headers: browserHeaders(true),
  });
  const text = await response.text();
  if (!text.includes(kind.fails ? 'DGRAPH_BAD_REPLY' : '{"data"'))
    throw new Error(`"${kind.title}" got a wrong answer: ${text.slice(0, 300)}`);
}
