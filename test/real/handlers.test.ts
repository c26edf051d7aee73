import { parse } from 'graphql';
import { describe, expect, test } from 'vitest';
import {
  addSample,
  countSamples,
  ownLinesIn,
  resultsOf,
  SHOP,
  SIGNED_IN,
  transaction,
} from '../handlers/rig.ts';
import { browserTrace } from '../support/sentry.ts';
import { startServer } from '../support/server.ts';
import { forThisTest, unique } from '../support/stack.ts';
import { bearer, sign } from '../support/tokens.ts';
import { binary, useDatabase } from './database.ts';

const ADD_MEMO = 'mutation ($owner: String!) { addMemo(input: { owner: $owner }) { numUids } }';
const COUNT = ['graphql', '{ aggregateTill { count } }'];

describe.skipIf(!binary)('a handler, on a real Dgraph', () => {
  const database = useDatabase(SHOP, 'withHandlers');
  const { zone } = database;
  const signedIn = (options = {}) => database.gatewayWith(options, SIGNED_IN);
  const exceptionOf = async ({ traceId }) => (await zone.sentry.event(traceId)).exception.values[0];

  describe('graphql', () => {
    test("runs as the caller, under Dgraph's @auth", async () => {
      const [gateway, ada, bob] = [signedIn(), unique('ada'), unique('bob')];
      const read = ['graphql', '{ queryMemo { owner } }', {}, { skipRules: true }];
      expect(
        await resultsOf(gateway, [['graphql', ADD_MEMO, { owner: ada }], read], await bearer({ sub: ada })),
      ).toEqual([{ addMemo: { numUids: 1 } }, { queryMemo: [{ owner: ada }] }]);
      const asBob = await bearer({ sub: bob });
      expect(await resultsOf(gateway, [read], asBob)).toEqual([{ queryMemo: [] }]);
      const denied = ['graphql', ADD_MEMO, { owner: ada }];
      expect(await resultsOf(gateway, [['caught', denied]], asBob)).toEqual(['FORBIDDEN']);
      expect((await gateway.post('/run', [denied], asBob)).status).toBe(403);
    });

    test('keeps to the rules unless skipRules is true, and to the guards always', async () => {
      const gateway = signedIn({ rules: { Till: { read: 'nobody' } } });
      const [, query] = COUNT;
      const unfiltered = [
        'graphql',
        'mutation { deleteSample(filter: {}) { numUids } }',
        {},
        { skipRules: true },
      ];
      const steps = [
        COUNT,
        ['graphql', query, {}, { skipRules: 'yes' }],
        ['graphql', query, {}, { skipRules: true }],
        unfiltered,
      ];
      expect(
        await resultsOf(
          gateway,
          steps.map((step) => ['caught', step]),
        ),
      ).toEqual(['FORBIDDEN', 'FORBIDDEN', { aggregateTill: { count: 0 } }, 'UNFILTERED_MUTATION']);
    });

    test("takes Code Generator's trees and strings, and keeps an Int64's digits", async () => {
      const add =
        'mutation Add($big: Int64, $at: DateTime) { addSample(input: { big: $big, at: $at }) { sample { big at } } }';
      const variables = { big: { $big: '9007199254740993' }, at: { $date: '2027-01-02' } };
      const steps = [
        ['graphql', parse(add, { noLocation: true }), variables],
        ['typedString', COUNT[1]],
      ];
      expect((await database.gateway.post('/run', steps)).text).toBe(
        '[{"addSample":{"sample":[{"big":9007199254740993,"at":"2027-01-02T00:00:00Z"}]}},{"aggregateTill":{"count":0}}]',
      );
    });

    test("a value that Dgraph refuses is the caller's mistake", async () => {
      const add = [
        'graphql',
        `mutation { addClerk(input: { name: "${unique('clerk')}", pin: "123456" }) { numUids } }`,
      ];
      const reply = await database.gateway.post('/run', [add, add]);
      expect([reply.status, reply.code, reply.message]).toEqual([
        400,
        'BAD_INPUT',
        expect.stringContaining('already exists'),
      ]);
      expect(await database.issuesOf(reply)).toEqual([]);
    });

    test.for([
      ['{ queryTill { colour } }', 502, 'does not fit the schema'],
      ['{ queryTill {', 500, 'must parse'],
      ['subscription { queryTill { id } }', 500, 'cannot run a subscription'],
      [{}, 500, 'graphql takes a document'],
    ])("the document %j is the operator's mistake", async ([document, status, title]) => {
      const reply = await database.gatewayWith({}).post('/run', [['graphql', document]]);
      expect([reply.status, (await exceptionOf(reply)).value]).toEqual([
        status,
        expect.stringContaining(title),
      ]);
    });
  });

  describe('its trace', () => {
    test("has the handler's own fetch and spans, and none of the gateway's own calls twice", async () => {
      const received = [];
      const provider = await forThisTest(
        startServer((request, response) => {
          received.push([request.headers, String(request.bytes)]);
          response.writeHead(402).end('no');
        }),
      );
      const browser = browserTrace();
      const charge = ['fetch', `${provider.url}/cards/4242?key=4242`, { method: 'POST', body: '4242' }];
      const steps = [['span', 'price it'], charge, COUNT, transaction(addSample('4242'))];
      await resultsOf(database.gatewayWith({}), steps, {
        ...browser.headers,
        baggage: 'sentry-public_key=public',
      });

      await expect.poll(() => zone.sentry.spansOf(browser.traceId).map(({ op }) => op)).toContain('own');
      const { spans, byOp } = await zone.sentry.trace(browser.traceId);
      const [[handler], [fetched, ...others]] = [byOp('handler'), byOp('http.client')];
      const children = spans.filter((span) => span.parent_span_id === handler.span_id);
      expect(children.map(({ op }) => op).sort()).toEqual([
        'handler.graphql',
        'handler.transaction',
        'http.client',
        'own',
      ]);
      expect([fetched.name, fetched.status, fetched.attributes['http.response.status_code'], others]).toEqual(
        ['POST 127.0.0.1', 'error', 402, []],
      );
      expect(JSON.stringify(spans)).not.toMatch(/\b4242\b/);
      const [[headers, body]] = received;
      expect([headers['sentry-trace'], headers.baggage, body]).toEqual([
        `${browser.traceId}-${fetched.span_id}-1`,
        undefined,
        '4242',
      ]);
    });

    test("an exception is masked, and its issue has the handler's own line", async () => {
      const reply = await database.gateway.post('/run', [transaction(['crash', 'a secret'])]);
      const event = await zone.sentry.event(reply.traceId);
      expect([reply.status, reply.code, event.exception.values[0].type]).toEqual([
        500,
        'INTERNAL_ERROR',
        'TypeError',
      ]);
      expect(ownLinesIn(event)[0]).toBe('throw new TypeError(message);');
      expect(reply.text + JSON.stringify(event)).not.toContain('a secret');
    });

    test('an AppError shows its code, and raises no issue', async () => {
      const reply = await database.gateway.post('/run', [['refuse', 'SOLD_OUT', 'None for ada.']]);
      const { spans, byOp } = await zone.sentry.trace(reply.traceId);
      expect([reply.status, await database.issuesOf(reply)]).toEqual([400, []]);
      expect(byOp('handler')[0].attributes).toMatchObject({
        'error.type': 'APPLICATION_ERROR',
        'handler.error_code': 'SOLD_OUT',
      });
      expect(JSON.stringify(spans)).not.toContain('for ada');
    });

    test('work that outlives the reply runs, and its failure is reported', async () => {
      const text = unique('text');
      const reply = await database.gateway.post('/run', [
        ['later', transaction(addSample(text)), ['crash', 'late']],
      ]);
      expect([reply.status, (await exceptionOf(reply)).type, await countSamples(database, text)]).toEqual([
        200,
        'TypeError',
        1,
      ]);
    });
  });

  describe('as a job', () => {
    async function trigger(steps, { event = { cron: '0 3 * * *' }, vars = {} } = {}) {
      const environment = unique('job');
      const gateway = database.gatewayWith({}, { ...SIGNED_IN, SENTRY_ENVIRONMENT: environment, ...vars });
      const { thrown } = (await gateway.post('/job', { ...event, steps })).json;
      const findRoot = () =>
        zone.sentry.spans.find(
          (span) => span.is_segment && span.attributes['sentry.environment'] === environment,
        );
      await expect.poll(findRoot).toBeDefined();
      return { thrown, root: findRoot(), traceId: findRoot().trace_id };
    }

    test("runs for a queue's batch, even under AUTH_REQUIRED", async () => {
      const text = unique('text');
      const steps = [['graphql', `mutation { addSample(input: { text: "${text}" }) { numUids } }`]];
      const { thrown, root } = await trigger(steps, {
        event: { queue: 'mail', messages: [{}, {}] },
        vars: { AUTH_REQUIRED: 'true' },
      });
      expect([thrown, await countSamples(database, text)]).toEqual([undefined, 1]);
      expect(root).toMatchObject({
        op: 'queue.process',
        name: 'chores',
        status: 'ok',
        attributes: { 'messaging.batch.message_count': 2 },
      });
    });

    test.for([
      [['crash', 'broken'], { name: 'TypeError', message: 'broken' }, 'TypeError'],
      [['refuse', 'OWN', 'Mine.'], { name: 'AppError', code: 'OWN' }, 'AppError'],
      [
        ['graphql', 'mutation { deleteSample(filter: {}) { numUids } }'],
        { code: 'UNFILTERED_MUTATION' },
        'UNFILTERED_MUTATION',
      ],
    ])('what %j throws is reported once, and thrown again', async ([step, thrown, type]) => {
      const run = await trigger([step]);
      expect([run.thrown, run.root.status]).toMatchObject([thrown, 'error']);
      expect(await database.issuesOf(run)).toMatchObject([{ exception: { values: [{ type }] } }]);
    });

    test('invalid settings stop it', async () => {
      expect((await trigger([], { vars: { MAX_DEPTH: 'deep' } })).thrown.code).toBe('INVALID_SETTINGS');
    });

    test.for([
      ['{ queryMemo { id } }', 'query'],
      ['{ aggregateMemo { count } }', 'query'],
      ['mutation { addMemo(input: { owner: "a" }) { numUids } }', 'add'],
      [
        'mutation { updateMemo(input: { filter: { id: "0x1" }, set: { seen: true } }) { memo { id } } }',
        'query',
      ],
    ])('%s throws in a job and in a webhook, where a rule would match nothing', async ([query, rule]) => {
      const title = `can't pass the @auth rule "${rule}" of Memo`;
      expect((await exceptionOf(await trigger([['graphql', query]]))).value).toContain(title);
      expect((await exceptionOf(await signedIn().post('/hook', [['graphql', query]]))).value).toContain(
        title,
      );
    });

    test('a token in DGRAPH_HEADERS stands in for the caller', async () => {
      const vars = { DGRAPH_HEADERS: JSON.stringify({ 'X-Auth-Token': await sign({ sub: 'service' }) }) };
      expect((await trigger([['graphql', ADD_MEMO, { owner: 'service' }]], { vars })).thrown).toBeUndefined();
    });

    test('an update that no rule concerns runs', async () => {
      const update =
        'mutation { updateMemo(input: { filter: { id: "0x1" }, set: { seen: true } }) { numUids } }';
      expect((await trigger([['graphql', update]])).thrown).toBeUndefined();
    });
  });
});
