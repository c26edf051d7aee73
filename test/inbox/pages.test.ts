import { stripVTControlCharacters } from 'node:util';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { formatQuery } from '../../cli/inbox/query.ts';
import { startInbox } from '../../cli/inbox/server.ts';
import { formatTrace } from '../../cli/inbox/terminal.ts';
import { ticksOf } from '../../cli/inbox/waterfall.ts';
import { BROWSER, click, envelope, error, GATEWAY, measured, newTraceId, spans } from './envelopes.ts';

let inbox;
beforeEach(async () => {
  inbox = await startInbox();
});
afterEach(() => inbox.stop());

const post = (body) => fetch(`${inbox.url}/api/1/envelope/`, { method: 'POST', body });
const page = async (path) => (await fetch(inbox.url + path)).text();
const printed = (id) => stripVTControlCharacters(formatTrace(inbox.traces.get(id), '')).split('\n');
const textsOf = (html, pattern) =>
  [...html.matchAll(pattern)].map(([, part]) =>
    part
      .replace(/<[^>]*>/g, ' ')
      .replace(/\s+/g, ' ')
      .replaceAll('&#39;', "'")
      .replaceAll('&quot;', '"')
      .trim(),
  );
const headlineOf = async (id) => textsOf(await page(`/traces/${id}`), /<h1>(.*?)<\/h1>/gs)[0];
const listed = async (query) => textsOf(await page(`/${query}`), /aria-current="\w+">\s*<b>(.*?)<\/b>/g);

async function send(request) {
  const id = newTraceId();
  for (const body of click(id, request)) await post(body);
  return id;
}

const erring = (code, message, status = 'ok') => ({
  status,
  root: { 'error.type': code, 'error.message': message },
});

describe('a trace opens on its headline', () => {
  test.for([
    [
      '@cascade filters after it has fetched everything: queryPost touched 142,772 uids for 40 bytes.',
      {
        call: measured(
          142772,
          40,
          'read_amplification:queryPost',
          'unbounded_list:queryPost.comments',
          'cascade:queryPost',
        ),
      },
    ],
    [
      'The @auth rule on Post runs a query for every candidate: queryPost touched 90,000 uids for 1.2 kB.',
      {
        call: measured(
          90000,
          1200,
          'unbounded_list:queryPost',
          'auth_rule:Post',
          'read_amplification:queryPost',
        ),
      },
    ],
    [
      'Without "first", queryPost returns every item: queryPost touched 90,000 uids for 4.2 MB.',
      { call: measured(90000, 4.2e6, 'auth_rule:Post', 'unbounded_list:queryPost') },
    ],
    [
      'An @auth rule denied addPost, or Dgraph turned down the token, so it came back null.',
      { call: measured(3, 16, 'auth_rule:Post', 'denied:addPost') },
    ],
    [
      'The network or a queue held up the call to Dgraph: queryPost took 2.60 s and touched 3 uids for 16 bytes.',
      { ms: 2600, call: { ...measured(3, 16, 'network:queryPost'), 'db.dgraph.duration_ms': 10 } },
    ],
    [
      "The gateway itself took 900.0 ms of this request's 950.0 ms.",
      { ms: 950, callFrom: 900, call: measured(9, 9, 'unbounded_list:queryPost') },
    ],
    ['queryPost took 100.0 ms for 33 bytes.', { call: measured(0, 33) }],
    ['Feed touched 1 uid for 1 byte.', { call: measured(1, 1), fields: ['getPost', 'getUser'] }],
    ['queryPost touched 5 uids for 9 bytes.', { call: measured(5, 9, 'novel:Post') }],
    [
      'queryPost took 100.0 ms on attempt 2.',
      {
        call: { 'db.dgraph.attempt': 2 },
        more: [{ op: 'db.graphql.query', status: 'error', data: { 'error.type': 'DGRAPH_UNREACHABLE' } }],
      },
    ],
    [
      'Feed came from the cache, where it was 3 s old.',
      { more: [{ op: 'cache.get', data: { 'cache.hit': true, 'cache.item_age': 3 } }] },
    ],
    ['It has "a. B" in it.', erring('TOO_DEEP', 'It has "a. B" in it. Mend that.', 'error')],
    ['The request ended with RATE_LIMITED.', erring('RATE_LIMITED')],
    ['Dgraph refused it: Cannot query field x.', erring('DGRAPH_REFUSED', 'Cannot query field x.')],
    ['Your resolver answered with an error: No funds', erring('APPLICATION_ERROR', 'No funds')],
    ['The caller hung up after 100.0 ms.', erring('CALLER_GONE')],
    ['No index', erring('DGRAPH_ERROR', 'No index', 'error')],
  ])('%s', async ([headline, request]) => {
    const id = await send({ name: 'Feed', ...request });
    expect(await headlineOf(id)).toBe(headline);
    expect(printed(id)[1]).toBe(`  ${headline}`);
  });

  test("which is about a batch's gravest entry", async () => {
    const id = newTraceId();
    const entry = (name, to, data) => ({
      id: name,
      parent: 'root',
      op: 'graphql',
      to,
      data: { 'graphql.operation.name': name, ...data },
    });
    const root = { id: 'root', op: 'http.server', to: 9, data: { 'error.type': 'TOO_COSTLY' } };
    await post(envelope(GATEWAY, spans(id, root, entry('Long', 9), entry('Costly', 1, root.data))));
    expect(await headlineOf(id)).toBe('The request ended with TOO_COSTLY.');
    expect(await listed('')).toEqual(['Costly, Long']);
  });

  test("which is the site's own error when the gateway did well", async () => {
    const id = await send({ name: 'Feed', call: measured(1, 1) });
    await post(envelope(BROWSER, error(id, 'x is undefined')));
    expect(await headlineOf(id)).toBe('The page threw Error: x is undefined');
  });
});

test.for([
  ['TOO_DEEP', 'refused', '!', 'mistake'],
  ['DGRAPH_REFUSED', 'mistake', '!', 'mistake'],
  ['TRANSACTION_CONFLICT', 'failed', '✗', 'failure'],
])('%s is marked "%s", down to the browser\'s request', async ([code, mark, sign, tone]) => {
  const id = await send({ name: 'Feed', ...erring(code, 'Why', 'error') });
  const [heading, , , request, root] = printed(id);
  expect(heading).toMatch(`Feed  ${mark}  `);
  expect([request.at(-1), root.split(' ms ')[1]]).toEqual([sign, `${sign} ${code}`]);
  expect(textsOf(await page(`/traces/${id}`), /class="span (.*?)"/g)).toEqual([
    'browser',
    `browser ${tone}`,
    `gateway ${tone}`,
  ]);
});

test("a span's row has its figures and findings, a cache row says so, and sentry.* is folded", async () => {
  const id = await send({
    ms: 300,
    call: measured(142772, 40, 'cascade:queryPost'),
    more: [
      { op: 'cache.get', to: 1, data: { 'cache.hit': false } },
      { op: 'cache.put', from: 299, data: { 'cache.item_size': 40 } },
    ],
  });
  const html = await page(`/traces/${id}`);
  expect(textsOf(html, /<summary>(\s*<span class="tier">.*?)<\/summary>/gs).slice(3)).toEqual([
    'cache query cache.get miss 1.00 ms',
    'gateway query db.graphql.query 142,772 uids · 40 bytes cascade 300.0 ms',
    'dgraph queryPost db.dgraph.field 300.0 ms',
    'cache query cache.put stored · 40 bytes 1.00 ms',
  ]);
  expect(printed(id)[6]).toMatch(/ 142,772 uids, 40 bytes, cascade$/);
  expect(html).toContain('sentry.op');
  expect(html.replace(/<details id="sentry-.*?<\/details>/gs, '')).not.toContain('sentry.op');
});

test("the files of a page load don't bury its operation", async () => {
  const id = await send({ name: 'Feed', call: measured(1, 1) });
  const files = Array.from({ length: 50 }, (_, index) => ({
    id: `${index}`,
    op: 'resource.script',
    from: -1,
  }));
  await post(envelope(BROWSER, spans(id, ...files)));
  expect(printed(id).slice(-2)).toEqual([expect.stringContaining('queryPost'), '  … and 50 more']);
  expect(await page(`/traces/${id}`)).toContain('50 spans from loading the page');
});

test('the list leads with the operation, and can be searched and narrowed', async () => {
  await send({ name: 'Quick', call: measured(1, 1) });
  await send({ ms: 1001, call: measured(9, 9, 'cascade:queryPost') });
  await send({ name: 'QuickToo', ...erring('TOO_DEEP', 'It is too deep.', 'error') });
  await send({ name: 'Write', call: measured(1, 1, 'denied:addPost') });
  const id = await send({ name: 'Broken', ...erring('DGRAPH_ERROR', 'No index', 'error') });

  expect(await listed('')).toEqual(['Broken', 'Write', 'QuickToo', 'queryPost', 'Quick']);
  expect(await listed('?only=slow')).toEqual(['queryPost']);
  expect(await listed('?only=failed')).toEqual(['Broken']);
  expect(await listed('?only=mistakes')).toEqual(['Write', 'QuickToo']);
  expect(await listed('?q=CASCADE')).toEqual(['queryPost']);
  expect(await listed('?q=deep+quick')).toEqual(['QuickToo']);
  expect(await listed(`?q=${id}`)).toEqual(['Broken']);
  expect(await listed('?q=quick&only=failed')).toEqual([]);
  expect(await listed('?operation=Quick')).toEqual(['Quick']);
});

test('a number is searched for as a whole, and an id by its start', async () => {
  const measures = { 'request.id': '9f1c-403a', 'graphql.cost': 403, url: 'http://127.0.0.1:40312' };
  const id = await send({ name: 'Fine', ms: 403, root: measures, call: measured(403, 403) });
  await send({ name: 'Refused', root: { 'http.response.status_code': 403 } });
  await send({ name: 'Proxied', ...erring('DGRAPH_ACCESS_DENIED', 'No access (HTTP 403).') });

  expect(await listed('?q=403')).toEqual(['Proxied', 'Refused']);
  expect(await listed(`?q=${id.slice(0, 8)}`)).toEqual(['Fine']);
  expect(await listed(`?q=${id.slice(8, 20)}`)).toEqual([]);
  expect(await listed('?q=9f1c-403a')).toEqual(['Fine']);
});

test('a trace opens by the first eight characters of its id, and a wrong address says so', async () => {
  const id = await send({ name: 'Feed', ...erring('TOO_DEEP', 'It is too deep.') });
  await send({ name: 'Newer' });
  expect(await headlineOf(id.slice(0, 8).toUpperCase())).toBe('It is too deep.');
  expect(await page('/traces/abc')).toContain('the first 8 characters are enough');
});

test('the table gives count, p50, p95 and errors by operation, the slowest first', async () => {
  await send({ name: 'Add', ms: 5, ...erring('DGRAPH_ERROR') });
  for (const ms of [7, 6]) await send({ name: 'Add', ms, ...erring('DGRAPH_REFUSED') });
  for (let step = 20; step > 0; step--) await send({ name: 'Feed', ms: step * 20, call: measured(1, 1) });

  expect(textsOf(await page('/operations'), /<tr[^>]*>(.*?)<\/tr>/gs)).toEqual([
    'Operation Count p50 p95 Failed Mistakes',
    'Feed 20 200.0 ms 380.0 ms 0 0',
    'Add 3 6.00 ms 7.00 ms 1 2',
  ]);
});

describe('the query is formatted', () => {
  const format = (text, findings = []) =>
    formatQuery(text, findings).map(({ text, findingKinds }) => [text, ...findingKinds].join(' # '));

  test('in GraphQL, with each finding at its field', () => {
    const text =
      'query Feed($n: Int = ?) { all: queryPost(first: $n order: { asc: ? }) @cascade { comments { comments } } }';
    const findings = [
      { kind: 'cascade', place: 'queryPost' },
      { kind: 'unbounded_list', place: 'queryPost.comments' },
    ];
    expect(format(text, findings)).toEqual([
      'query Feed($n: Int = ?) {',
      '  all: queryPost(first: $n, order: { asc: ? }) @cascade { # cascade',
      '    comments { # unbounded_list',
      '      comments',
      '    }',
      '  }',
      '}',
    ]);
  });

  test('in DQL', () => {
    expect(
      format(
        'query All($n: int) { all(func: has(name), first: $n) @filter(eq(a, ?)) { n: Star.name v as count(~b) } }',
      ),
    ).toEqual([
      'query All($n: int) {',
      '  all(func: has(name), first: $n) @filter(eq(a, ?)) {',
      '    n: Star.name',
      '    v as count(~b)',
      '  }',
      '}',
    ]);
  });

  test('when it was cut short', () => {
    expect(format('{ a(filter: { b: ? }) { ...on T { c d…')).toEqual([
      '{',
      '  a(filter: { b: ? }) {',
      '    ...on T {',
      '      c',
      '      d…',
    ]);
  });
});

test.for([
  [0, []],
  [0.7, [0, 0.2, 0.4, 0.6]],
  [71.8, [0, 20, 40, 60]],
  [2300, [0, 500, 1000, 1500, 2000]],
])('the axis of %d ms has round times', ([duration, ticks]) => {
  expect(ticksOf(duration)).toEqual(ticks);
});
