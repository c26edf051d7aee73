import { once } from 'node:events';
import { get } from 'node:http';
import { stripVTControlCharacters } from 'node:util';
import { brotliCompressSync, deflateSync, gzipSync, zstdCompressSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { startInbox } from '../../cli/inbox/server.ts';
import { formatTrace } from '../../cli/inbox/terminal.ts';
import { BROWSER, click, envelope, error, GATEWAY, measured, newTraceId, spans } from './envelopes.ts';

const inbox = await startInbox();
afterAll(inbox.stop);

const post = (body, headers = {}) =>
  fetch(`${inbox.url}/api/1/envelope/?sentry_key=local`, { method: 'POST', body, headers });
const printed = (id) => stripVTControlCharacters(formatTrace(inbox.traces.get(id), 'http://inbox'));
const page = async (path) => (await fetch(inbox.url + path)).text();

test('joins streamed spans, a transaction and an error into one waterfall, whatever arrives first', async () => {
  const id = newTraceId();
  const fromGateway = envelope(
    GATEWAY,
    spans(
      id,
      {
        id: 'phase',
        parent: 'server',
        name: 'query',
        op: 'db.dgraph.phase',
        from: 14,
        to: 21,
        status: 'error',
      },
      { id: 'server', parent: 'fetch', name: 'POST /graphql', op: 'http.server', from: 7, to: 21 },
    ),
    error(id, 'It broke'),
  );
  await post(fromGateway);
  await post(fromGateway.split('\n').slice(0, 3).join('\n'));
  const times = { start_timestamp: 1000, timestamp: '1970-01-01T00:16:40.028Z' };
  const click = {
    ...times,
    transaction: 'Click',
    contexts: { trace: { trace_id: id, span_id: 'click', op: 'ui.action' } },
    spans: [
      {
        ...times,
        trace_id: id,
        span_id: 'fetch',
        parent_span_id: 'click',
        op: 'http.client',
        description: 'POST',
      },
    ],
  };
  await post(envelope(BROWSER, [{ type: 'transaction' }, click]));

  expect(printed(id).replace(id, 'ID').split('\n')).toEqual([
    'POST /graphql  failed  28.0 ms  http://inbox/traces/ID',
    '  Your code threw Error: It broke',
    '  browser Click                                        ████████████████████████████   28.0 ms',
    '  browser   POST                                       ████████████████████████████   28.0 ms',
    '  gateway     POST /graphql                                   ██████████████          14.0 ms',
    '  dgraph        query                                                ███████          7.00 ms ✗',
    '  ✗ gateway: Error: It broke',
    "  → Follow the error's stack, which the inbox shows under Errors.",
  ]);
});

test.for([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['br', brotliCompressSync],
  ['zstd', zstdCompressSync],
  ['', gzipSync],
])('reads an envelope with Content-Encoding "%s"', async ([encoding, compress]) => {
  const id = newTraceId();
  await post(
    compress(envelope(GATEWAY, spans(id, { id: 'a' }))),
    encoding ? { 'content-encoding': encoding } : {},
  );
  expect(inbox.traces.get(id).spans).toHaveLength(1);
});

test('steps over binary items, and reads items that state their length', async () => {
  const id = newTraceId();
  const event = JSON.stringify(error(id, 'Ünïcode')[1]);
  await post(
    Buffer.concat([
      Buffer.from('{}\n{"type":"replay_recording","length":4}\n'),
      Buffer.from([0xff, 0x0a, 0x00, 0x0a]),
      Buffer.from(`\n{"type":"event","length":${Buffer.byteLength(event)}}\n${event}\n`),
    ]),
  );
  expect(inbox.traces.get(id).failures).toMatchObject([{ title: 'Error: Ünïcode' }]);
});

test.for([
  ['text', 'hello', {}, 400, /JSON/],
  ['a malformed trace id', envelope(GATEWAY, spans('<x>', { id: 'a' })), {}, 400, /trace_id/],
  ['an unknown encoding', '{}', { 'content-encoding': 'lzma' }, 400, /Content-Encoding/],
  ['too many bytes', Buffer.alloc(21 << 20), {}, 413, /larger/],
  ['too many bytes once inflated', gzipSync(Buffer.alloc(21 << 20)), {}, 413, /larger/],
])('refuses %s and says why', async ([, body, headers, status, reason]) => {
  const response = await post(body, headers);
  expect([response.status, await response.text()]).toEqual([status, expect.stringMatching(reason)]);
});

test('text stays text on the page and in the terminal', async () => {
  const id = newTraceId();
  const text = '"><b x=\'\u001b[2J\nforged';
  await post(
    envelope(
      GATEWAY,
      spans(id, { id: text, parent: `${text}!`, name: text, op: text, data: { [text]: text } }),
      error(id, '', {
        tags: { [text]: text },
        exception: { values: [{ value: text, stacktrace: { frames: [{ function: text }] } }] },
      }),
    ),
  );
  const html = await page(`/traces/${id}`);
  expect(html).toContain('&quot;&gt;&lt;b x=&#39;');
  expect(html).not.toContain('<b x');
  expect(formatTrace(inbox.traces.get(id), '')).not.toContain('\u001b[2J');
  expect(printed(id).split('\n')).toHaveLength(4);
});

test('shows spans whose parents form a loop', async () => {
  const id = newTraceId();
  await post(
    envelope(
      GATEWAY,
      spans(id, { id: 'a', parent: 'b' }, { id: 'b', parent: 'a' }, { id: 'c', parent: 'c' }),
    ),
  );
  expect(printed(id).match(/█/g)).toHaveLength(3);
});

test('keeps the newest 200 traces and 1,000 spans of each, and says what it left out', async () => {
  const ids = Array.from({ length: 201 }, newTraceId);
  await post(envelope(GATEWAY, ...ids.map((id) => spans(id, { id: 'root' }))));
  expect(inbox.traces.recent().map(({ id }) => id)).toEqual(ids.slice(1).reverse());
  expect(await page(`/traces/${ids[0]}`)).toContain('no longer kept');

  const chain = Array.from({ length: 1004 }, (_, index) => ({ id: `${index}`, parent: `${index - 1}` }));
  await post(envelope(GATEWAY, spans(ids[200], ...chain)));
  expect(await page('/')).toContain('5 more did not fit');
});

test('is bounded in size as well as in number', async () => {
  const data = Object.fromEntries(Array.from({ length: 100 }, (_, key) => [key, 'x'.repeat(8000)]));
  for (let count = 0; count < 20; count++) {
    await post(envelope(GATEWAY, spans(newTraceId(), ...['a', 'b', 'c'].map((id) => ({ id, data })))));
  }
  await post(envelope(GATEWAY, ...[1, 2, 3, 4].map(() => spans(newTraceId(), { id: 'a', data }))));
  const recent = inbox.traces.recent();
  expect(recent[4]).toMatchObject({ spans: { length: 2 }, dropped: 1 });
  expect(JSON.stringify(recent).length).toBeLessThan(32 * 1024 * 1024 + 10_000);
});

test('shows traces to no other origin or host name', async () => {
  expect((await fetch(inbox.url)).headers.has('access-control-allow-origin')).toBe(false);
  const [response] = await once(get(inbox.url, { headers: { host: 'example.test' } }), 'response');
  response.resume();
  expect(response.statusCode).toBe(403);
});

test.for([
  ['OPTIONS', '/api/1/envelope/', 204, { 'access-control-allow-origin': '*' }],
  ['GET', '/api/1/envelope', 405, { allow: 'POST' }],
  ['POST', '/', 405, { allow: 'GET, HEAD' }],
  ['HEAD', '/', 200, { 'x-content-type-options': 'nosniff' }],
  ['GET', '/inbox.css', 200, { 'content-type': 'text/css; charset=utf-8', 'cache-control': 'no-store' }],
  ['GET', '/traces/not-an-id', 404, {}],
  ['GET', '/graphiql', 404, {}],
])('answers %s %s with %i', async ([method, path, status, headers]) => {
  const response = await fetch(inbox.url + path, { method });
  expect(response.status).toBe(status);
  expect(Object.fromEntries(response.headers)).toMatchObject(headers);
});

test("a caller's text stays text in a headline, a finding, a query and a search", async () => {
  const id = newTraceId();
  const text = '"><b x=\'\u001b[2J\nforged';
  const root = { 'error.type': text, 'error.message': text };
  const call = {
    ...measured(text, text, `cascade:${text}`, `predicate:${text}`, text),
    'db.query.text': text,
  };
  for (const body of click(id, { name: text, root, call, fields: [text] })) await post(body);

  const query = new URLSearchParams({ q: text, operation: text, only: text });
  for (const path of [`/traces/${id}?${query}`, '/operations']) {
    expect(await page(path)).toContain('&quot;&gt;&lt;b x=&#39;');
    expect(await page(path)).not.toContain('<b x');
  }
  expect(formatTrace(inbox.traces.get(id), '')).not.toContain('\u001b[2J');
  expect(printed(id).split('\n')).toHaveLength(7);
});
