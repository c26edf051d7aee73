import { describe, expect, onTestFinished, test } from 'vitest';
import { STARTING_GRAPHQL } from '../fixtures/fault-texts.ts';
import { connect, openEvents } from '../subscriptions/clients.ts';
import { startLiveMock } from '../subscriptions/live-mock.ts';
import { advanceClock } from '../support/controls.ts';
import { hangUp, never, OK, schemaReply } from '../support/mock-dgraph.ts';
import { unique } from '../support/stack.ts';
import { useIsolates } from './isolates.ts';

const BEFORE = 'interface Page @withSubscription { title: String } type Article implements Page { n: Int }';
const AFTER = `${BEFORE} type Draft implements Page { notes: String }`;
const PAGES = '{ queryPage { title } }';
const ADD = 'mutation { addArticle(input: [{ n: 1 }]) { numUids } }';
const rules = { Article: { fields: { n: { read: 'nobody' } } } };
const status = (code) => (_call, response) => response.writeHead(code).end();

const zone = useIsolates();
const issueOf = async ({ traceId }) => (await zone.sentry.event(traceId)).exception.values[0];

describe('with rules, a model that is over a minute old counts as unknown', () => {
  async function aged(options, failure) {
    const { dgraph, isolate } = await zone.database(BEFORE);
    const gateway = isolate({}, options);
    await gateway.graphql(PAGES);
    dgraph.schemaAnswer = failure;
    await advanceClock(zone.worker, 31_000);
    expect((await gateway.graphql(PAGES)).text).toBe(OK);
    await advanceClock(zone.worker, 30_000);
    dgraph.reset();
    return { dgraph, gateway };
  }

  test.for([
    ['fails', status(502), 'DGRAPH_UNREACHABLE', 'DGRAPH_UNREACHABLE'],
    ['is closed', status(404), 'FORBIDDEN', 'UNREADABLE_SCHEMA'],
  ])('while /query %s and /graphql works', async ([, failure, code, issue]) => {
    const { dgraph, gateway } = await aged({ rules }, failure);
    const reply = await gateway.graphql(PAGES);
    expect([reply.code, dgraph.calls]).toEqual([code, []]);
    expect(await issueOf(reply)).toMatchObject({
      type: issue,
      value: expect.stringContaining('/query failed'),
    });

    dgraph.schemaAnswer = schemaReply(BEFORE);
    await advanceClock(zone.worker, 1000);
    expect((await gateway.graphql(PAGES)).text).toBe(OK);
  });

  test('only for the operations that a rule concerns', async () => {
    const { gateway } = await aged({ rules: { Article: { delete: 'nobody' } } }, status(502));
    expect((await gateway.graphql(PAGES)).text).toBe(OK);
    expect((await gateway.graphql(ADD)).code).toBe('DGRAPH_UNREACHABLE');
  });

  test('and a request waits for a slow read in its place', async () => {
    const { dgraph, isolate } = await zone.database(BEFORE);
    const gateway = isolate({}, { rules: { Draft: { read: 'nobody' } } });
    await gateway.graphql(PAGES);
    dgraph.schemaAnswer = () => advanceClock(zone.worker, 2000).then(() => schemaReply(AFTER));
    await advanceClock(zone.worker, 61_000);
    expect((await gateway.graphql(PAGES)).message).toContain('rule Draft.read');
  });
});

describe('an isolate with rules that starts in an outage', () => {
  const LOGIN = { DGRAPH_USER: 'edge', DGRAPH_PASSWORD: 'wrong' };
  const OUTAGES = [
    ['is down', { schemaAnswer: hangUp }, 502, 'DGRAPH_UNREACHABLE'],
    [
      'is starting',
      { schemaAnswer: { errors: [{ message: STARTING_GRAPHQL.split(': ').at(-1) }] } },
      503,
      'DGRAPH_UNAVAILABLE',
    ],
    ['has lost its leader', { schemaAnswer: never }, 504, 'DGRAPH_TIMEOUT', { DGRAPH_TIMEOUT_MS: '900' }],
    [
      'refuses the password',
      { probeAnswer: { errors: [{ message: 'invalid username or password' }] } },
      502,
      'DGRAPH_ACCESS_DENIED',
      LOGIN,
    ],
  ];

  test.for(OUTAGES)(
    'gives its code and issue while Dgraph %s, and no longer',
    async ([, fault, httpStatus, code, vars]) => {
      const { dgraph, isolate } = await zone.database(BEFORE);
      const gateway = isolate(vars, { rules });
      Object.assign(dgraph, fault);
      // Enough failures for the longest pause between reads.
      for (const query of [PAGES, ADD, PAGES, ADD, PAGES, ADD]) {
        const reply = await gateway.graphql(query);
        expect([reply.status, reply.code, (await issueOf(reply)).type]).toEqual([httpStatus, code, code]);
        await advanceClock(zone.worker, 5000);
      }
      Object.assign(dgraph, {
        schemaAnswer: schemaReply(BEFORE),
        probeAnswer: { data: { accessJWT: 'token' } },
      });
      expect((await gateway.graphql(PAGES)).text).toBe(OK);
    },
  );

  test('has its subscribers connect again', async () => {
    const { dgraph, isolate } = await zone.database(BEFORE);
    dgraph.schemaAnswer = hangUp;
    const gateway = isolate({}, { rules });
    const headers = gateway.fixedHeaders;
    const client = await connect(gateway, undefined, { headers });
    client.subscribe('a', `subscription ${PAGES}`);
    expect(await client.closed).toEqual({
      code: 1013,
      reason: expect.stringContaining('DGRAPH_UNREACHABLE'),
    });
    expect(client.all('error')).toEqual([]);
    expect((await openEvents(gateway, `subscription ${PAGES}`, headers)).response.status).toBe(502);
  });

  test('does not call a write unguarded', async () => {
    const { dgraph, isolate } = await zone.database(BEFORE);
    dgraph.schemaAnswer = hangUp;
    expect((await isolate({ ALLOW_UNGUARDED_MUTATIONS: 'false' }).graphql(ADD)).code).toBe(
      'DGRAPH_UNREACHABLE',
    );
  });
});

test.for([
  ['pushed', false],
  ['polled', true],
])(
  'a subscription whose results are %s is judged by a new schema within a minute',
  async ([, refusesSockets]) => {
    const dgraph = Object.assign(await startLiveMock(), { sdl: BEFORE, refusesSockets });
    onTestFinished(dgraph.stop);
    const vars = { DGRAPH_URL: dgraph.url, SENTRY_ENVIRONMENT: unique('test'), SUBSCRIPTION_POLL_MS: '20' };
    const gateway = zone.isolate(vars, { rules: { Draft: { read: 'nobody' } } });
    const client = await connect(gateway, undefined, { headers: gateway.fixedHeaders });
    client.subscribe('a', `subscription ${PAGES}`);
    await client.first('next');
    await dgraph.subscriptions(refusesSockets ? 0 : 1);

    dgraph.sdl = AFTER;
    await advanceClock(zone.worker, 61_000);
    dgraph.change('{"queryPage":[{"title":"hidden"}]}');
    expect((await client.first('error')).payload[0].message).toContain('rule Draft.read');
    expect(client.texts.join()).not.toContain('hidden');
  },
);
