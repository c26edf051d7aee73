import { stripVTControlCharacters } from 'node:util';
import { describe, expect, test } from 'vitest';
import { readEnvelope } from '../../cli/inbox/envelope.ts';
import { readFilter } from '../../cli/inbox/filter.ts';
import { markOf } from '../../cli/inbox/marks.ts';
import { overviewOf } from '../../cli/inbox/overview.ts';
import { renderOperationsPage } from '../../cli/inbox/pages/operations.ts';
import { renderTracesPage } from '../../cli/inbox/pages/traces.ts';
import { TraceStore } from '../../cli/inbox/store.ts';
import { formatTrace } from '../../cli/inbox/terminal.ts';
import { ERROR_CODES } from '../../src/base/errors.ts';
import { BROWSER, click, envelope, GATEWAY, measured, newTraceId, spans } from './envelopes.ts';

async function show(envelopes) {
  const store = new TraceStore();
  for (const body of envelopes) store.add(readEnvelope(Buffer.from(body)));
  const [trace] = store.recent();
  const overview = overviewOf(trace);
  const page = await renderTracesPage([overview], readFilter({}), 1000);
  const unfolded =
    page.replace(/<details id="latent-.*?<\/details>/gs, '') + (await renderOperationsPage([overview]));
  return {
    ...overview,
    page,
    badges: [...new Set([...unfolded.matchAll(/class="chip">(.*?)</g)].map(([, text]) => text))],
    printed: stripVTControlCharacters(formatTrace(trace, '')),
  };
}
const showClick = (request) => show(click(newTraceId(), { name: 'Feed', ...request }));

describe('a finding is shown only when the figures bear it out', () => {
  test('so a quick read of two nodes has no badge, and keeps its findings in a fold', async () => {
    const findings = ['sorted_without_first:queryPost', 'unbounded_list:queryPost.tags', 'auth_rule:Post'];
    const call = { ...measured(12, 180, ...findings), 'db.query.text': '{ queryPost { tags { id } } }' };
    const { explanation, badges, page, printed } = await showClick({ ms: 15, call });
    expect([explanation, badges]).toEqual([{ headline: 'queryPost touched 12 uids for 180 bytes.' }, []]);
    expect(printed).not.toMatch(/sorted|unbounded|auth_rule/);
    expect(page).toMatch(/What could matter with more data.*sorted_without_first/s);
  });

  test.for([
    ['sorted_without_first', 15, measured(1000, 14_000), true],
    ['sorted_without_first', 15, measured(999, 14_000), false],
    ['sorted_without_first', 15, measured(5000, 900), false],
    ['sorted_without_first', 15, measured(undefined, 14_000), true],
    ['unbounded_list', 15, measured(3000, 100_000), true],
    ['unbounded_list', 15, measured(3000, 50_000), false],
    ['unbounded_list', 900, measured(3000, 50_000), true],
    ['unbounded_list', 900, measured(4, 90), false],
    ['auth_rule', 900, measured(3000, 5000), true],
    ['auth_rule', 900, measured(4, 90), false],
    ['auth_rule', 900, { ...measured(3000, 5000), 'db.dgraph.duration_ms': 9 }, false],
    ['cascade', 900, { 'error.type': 'DGRAPH_TIMEOUT' }, true],
    ['cascade', 900, { 'error.type': 'DGRAPH_UNREACHABLE' }, false],
    ['large_offset', 900, measured(20, 400), true],
    ['large_offset', 15, measured(20, 400), false],
    ['predicate', 15, measured(3, 60), false],
  ])('%s, in %i ms with %j: %s', async ([kind, ms, figures, isShown]) => {
    const { badges } = await showClick({
      ms,
      call: { ...figures, 'db.dgraph.findings': [`${kind}:queryPost`] },
    });
    expect(badges.filter((badge) => /^[a-z_]+$/.test(badge))).toEqual(isShown ? [kind] : []);
  });
});

test.for([
  [20, undefined],
  [900, expect.stringContaining('Split a large one')],
])('a write of many nodes in %i ms gets no advice about reads', async ([to, remedy]) => {
  const data = measured(6000, 35, 'read_amplification:deletePost', 'auth_rule:Post');
  const call = { id: 'call', parent: 'root', op: 'db.graphql.mutation', to, data };
  const { explanation, operations } = await show([
    envelope(GATEWAY, spans(newTraceId(), { id: 'root', op: 'http.server', to }, call)),
  ]);
  expect([explanation.remedy, operations[0].findings]).toEqual([remedy, []]);
  expect(operations[0].latentFindings.map(({ kind }) => kind)).toEqual(['auth_rule']);
});

describe('a slow request says where its time went', () => {
  const took = (ms, more) => ({ ...more, 'db.dgraph.duration_ms': ms });
  const failed = { op: 'db.graphql.query', to: 2000, status: 'error' };
  test.for([
    ['Dgraph took 2.50 s', 'probably waiting', { call: took(2500, measured(3, 60)) }],
    ['Dgraph took 2.50 s', 'fewer nodes', { call: took(2500, measured(5000, 60_000)) }],
    ['The network to Dgraph took 2.50 s', 'not at the query', { call: took(100, measured(3, 60)) }],
    ['The gateway itself took 2.40 s', 'new isolate', { callFrom: 2400, call: measured(3, 60) }],
    [
      'Attempts that failed took 2.40 s',
      'earlier attempt',
      { callFrom: 2400, call: measured(3, 60), more: [failed] },
    ],
  ])('%s, and %s', async ([place, advice, request]) => {
    expect((await showClick({ ms: 2600, ...request })).explanation).toMatchObject({
      headline: `${place} of this request's 2.60 s.`,
      remedy: expect.stringContaining(advice),
    });
  });

  const inHandler = (op, from, to, more) => ({
    id: `${op[0]}${from}`,
    parent: 'code',
    op,
    name: 'GET pay.test',
    from,
    to,
    ...more,
  });
  const tried = (attempt, data) => ({ data: { 'db.dgraph.attempt': attempt, ...data } });
  const overloaded = { 'error.type': 'DGRAPH_OVERLOADED', 'error.message': 'Dgraph is overloaded.' };
  test.for([
    ["Your handler's own code took 2.40 s", 'what it computes', [inHandler('db.dql.query', 0, 200)]],
    [
      "Your handler's 2 fetches, of which GET pay.test was the slowest, took 2.00 s",
      'that service',
      [inHandler('http.client', 0, 1900), inHandler('http.client', 100, 2000)],
    ],
    ["Your handler's own code took 2.50 s", 'what it computes', [inHandler('http.client', 2500, 9000)]],
    [
      '4 calls to Dgraph took 2.00 s',
      'in one query',
      [0, 500, 1000, 1500].map((from) => inHandler('db.dql.query', from, from + 500)),
    ],
    [
      'Dgraph took 2.00 s',
      'probably waiting',
      [inHandler('db.dql.query', 0, 2000), inHandler('db.dql.commit', 2000, 2010)],
    ],
    [
      "A transaction's failed tries took 2.00 s",
      'a few retries',
      [
        inHandler('handler.transaction', 0, 900, tried(1, overloaded)),
        inHandler('handler.transaction', 2000, 2100, tried(2)),
      ],
      'A transaction was retried once, because Dgraph is overloaded.',
    ],
  ])('in a job: %s', async ([place, advice, below, detail = '']) => {
    const job = [
      { id: 'root', op: 'faas.cron', to: 2600 },
      { id: 'code', parent: 'root', op: 'handler', to: 2600 },
    ];
    expect((await show([envelope(GATEWAY, spans(newTraceId(), ...job, ...below))])).explanation).toEqual({
      headline: `${place} of this job's 2.60 s.`,
      detail: expect.stringContaining(detail),
      remedy: expect.stringContaining(advice),
    });
  });

  test('also if that was before it reached the gateway', async () => {
    const id = newTraceId();
    const { explanation } = await show([
      envelope(BROWSER, spans(id, { id: 'fetch', op: 'http.client', to: 2600 })),
      envelope(GATEWAY, spans(id, { id: 'root', parent: 'fetch', op: 'http.server', from: 2500, to: 2600 })),
    ]);
    expect(explanation.headline).toBe("The network to the gateway took 2.50 s of this request's 2.60 s.");
  });
});

test('a page load keeps its own time when a later click joins its trace', async () => {
  const load = { id: 'load', name: 'Pageload', op: 'pageload', to: 6500 };
  const later = { id: 'click', parent: 'load', op: 'ui.interaction.click', from: 44_900, to: 44_990 };
  const { explanation, page, printed } = await show([envelope(BROWSER, spans(newTraceId(), load, later))]);
  expect(explanation.headline).toBe('Pageload took 6.50 s.');
  expect(page + printed).not.toContain('44.99');
});

describe('a refused request', () => {
  const refused = (code, more = {}) => showClick({ root: { 'error.type': code, ...more } });

  test('shows its document and a remedy, on the page and in the terminal', async () => {
    const document = 'mutation Feed { deletePost(filter: { id: ? }) { msg } }';
    const { page, printed } = await refused('UNFILTERED_MUTATION', { 'graphql.document': document });
    expect(page).toContain('<span>  deletePost(filter: { id: ? }) {</span>');
    expect(page).toContain('ALLOW_UNFILTERED_MUTATIONS to &quot;literal&quot;');
    expect(printed.split('\n').slice(-2)).toEqual([
      `  ${document}`,
      expect.stringContaining('→ Say in the filter'),
    ]);
  });

  test('has a remedy whatever its code', async () => {
    for (const code of ERROR_CODES.filter((each) => markOf(each) === 'refused'))
      expect((await refused(code)).printed, code).toMatch(/\n {2}→ \w/);
  });

  test('says why a document that does not parse is missing', async () => {
    expect((await refused('GRAPHQL_PARSE_FAILED')).page).toContain('masked until it parses');
  });

  test('has its own remedy in a batch', async () => {
    const entry = (id, code) => ({
      id,
      parent: 'root',
      op: 'graphql',
      data: {
        'error.type': code,
        'error.message': `Over MAX_${code === 'TOO_DEEP' ? 'DEPTH' : 'ALIASES'}.`,
        'graphql.document': `{ ${id} }`,
      },
    });
    const batch = spans(
      newTraceId(),
      { id: 'root', op: 'http.server' },
      entry('a', 'TOO_DEEP'),
      entry('b', 'TOO_MANY_ALIASES'),
    );
    const { page } = await show([envelope(GATEWAY, batch)]);
    expect(page.match(/raise MAX_\w+/g)).toEqual(['raise MAX_DEPTH', 'raise MAX_ALIASES']);
  });

  test("keeps a caller's text as text", async () => {
    const text = '"><b x=\'\u001b[2J\nforged';
    const { page, printed } = await refused('FORBIDDEN', { 'graphql.rule': text, 'graphql.document': text });
    expect(page).toContain('&lt;b');
    expect(page).not.toContain('<b x');
    expect(printed).not.toMatch(/\[2J\n|^forged/m);
  });
});

describe('a null without a rule', () => {
  const call = measured(0, 16, 'null_without_rule:addTag');

  test('points at the token', async () => {
    const { mark, explanation, page } = await showClick({ call });
    expect(mark).toBe('not written');
    expect(explanation.headline).toMatch(/^Dgraph probably turned down the token, .* addTag/);
    expect(page).toContain('audience, expiry');
  });

  test('names a header that the gateway dropped', async () => {
    const { printed } = await showClick({ call, root: { 'dgraph.dropped_headers': ['x-auth', 'x-b'] } });
    expect(printed).toContain('did not pass on x-auth, x-b, and');
  });
});
