import { describe, expect, test } from 'vitest';
import { ABORTED, OVERLOADED, writeFailed } from '../fixtures/fault-texts.ts';
import { advanceClock, CONTROLLED, startCounting } from '../support/controls.ts';
import { hangUp, inTurn, never, OK, queryFailure } from '../support/mock-dgraph.ts';
import { startRequest } from '../support/raw-http.ts';
import { browserTrace } from '../support/sentry.ts';
import { closedUrl } from '../support/server.ts';
import { freshStack, times, useStack } from '../support/stack.ts';
import { answers, startMockCluster } from './mock-cluster.ts';

const failed = (message, field = 'a') => ({ message, path: [field] });
const skipped = (field) => failed(`Mutation ${field} was not executed because of a previous error.`, field);
const executionFailed = (cause) => writeFailed('a', cause);

describe('with one Alpha', () => {
  const DEADLINE_MS = 100_000;
  const stack = useStack({ ...CONTROLLED, DGRAPH_TIMEOUT_MS: `${DEADLINE_MS}` });
  /** Answers once a share of the deadline has gone by. */
  const late = (share, answer) => async () => {
    await advanceClock(stack.gateway, share * DEADLINE_MS);
    return answer;
  };

  test('a read is tried again, each attempt under a span, and success raises no event', async () => {
    stack.dgraph.answer = inTurn(hangUp, queryFailure(OVERLOADED), OK);
    const reply = await stack.gateway.graphql('{ a }');
    const { byOp, root } = await stack.sentry.trace(reply.traceId);
    const attempts = byOp('db.graphql.query').map(({ attributes, status }) => [
      attributes['db.dgraph.attempt'],
      status,
    ]);
    expect([reply.text, root.status, attempts]).toEqual([
      OK,
      'ok',
      [
        [1, 'error'],
        [2, 'error'],
        [3, 'ok'],
      ],
    ]);
    expect(stack.sentry.eventsOf(reply.traceId)).toEqual([]);
  });

  test.for([
    ['its commit was aborted', { errors: [failed(ABORTED), skipped('b')], data: { a: null } }],
    [
      'it conflicted',
      {
        errors: [
          failed(executionFailed('rpc error: code = FailedPrecondition desc = Transaction conflict')),
          skipped('b'),
        ],
      },
    ],
    [
      'Dgraph was overloaded',
      { errors: [failed(executionFailed(OVERLOADED)), skipped('b')], data: { a: null } },
    ],
    [
      'Dgraph had not started',
      { errors: [{ message: 'Please retry again, server is not ready to accept requests' }] },
    ],
  ])('a mutation is sent again when %s', async ([, answer]) => {
    stack.dgraph.answer = inTurn(answer, OK);
    expect([
      (await stack.gateway.graphql('mutation { a: addA b: addB }')).text,
      stack.dgraph.calls.length,
    ]).toEqual([OK, 2]);
  });

  test.for([
    ['the connection broke', hangUp, 502, 'MUTATION_OUTCOME_UNKNOWN'],
    ['Dgraph stayed silent', late(1, never()), 504, 'MUTATION_OUTCOME_UNKNOWN'],
    [
      'a proxy answered 503',
      (_call, response) => response.writeHead(503).end(),
      503,
      'MUTATION_OUTCOME_UNKNOWN',
    ],
    ['the reply was garbled', '{"data":', 502, 'MUTATION_OUTCOME_UNKNOWN'],
    [
      'its commit failed otherwise',
      {
        errors: [
          failed("mutation failed, couldn't commit transaction because No connection exists"),
          skipped('b'),
        ],
      },
      503,
      'MUTATION_OUTCOME_UNKNOWN',
    ],
    [
      'it committed and its result failed',
      {
        errors: [
          failed(
            `couldn't execute query for mutation a because Dgraph execution failed because ${OVERLOADED}`,
          ),
          skipped('b'),
        ],
        data: { a: null },
      },
      200,
      'MUTATION_RESULT_UNAVAILABLE',
    ],
    [
      'an earlier field committed',
      { errors: [failed(ABORTED, 'b')], data: { a: { numUids: 1 }, b: null } },
      200,
      'TRANSACTION_CONFLICT',
    ],
    [
      "the caller's value imitates an abort",
      {
        errors: [failed(`couldn't rewrite mutation a because id ${ABORTED}`), skipped('b')],
        data: { a: null },
      },
      200,
      undefined,
    ],
    [
      "the caller's value imitates overload",
      { errors: [failed(executionFailed(`parsing time "${OVERLOADED}"`)), skipped('b')], data: { a: null } },
      200,
      undefined,
    ],
  ])('a mutation is sent only once when %s', async ([, answer, status, code]) => {
    stack.dgraph.answer = inTurn(answer, OK);
    const reply = await stack.gateway.graphql('mutation { a: addA b: addB }');
    expect([reply.status, reply.code, stack.dgraph.calls.length]).toEqual([status, code, 1]);
  });

  test('a mutation is not sent again so late that the deadline would leave it in doubt', async () => {
    stack.dgraph.answer = inTurn(late(0.76, { errors: [failed(ABORTED)] }), late(1, never()));
    const reply = await stack.gateway.graphql('mutation { a: addA }');
    expect([reply.code, stack.dgraph.calls.length]).toEqual(['TRANSACTION_CONFLICT', 1]);
  });

  test('a conflict that lasts is a 409, within the deadline', async () => {
    stack.dgraph.answer = late(0.2, { errors: [failed(ABORTED)], data: { a: null } });
    const reply = await stack.gateway.graphql('mutation { a: addA }');
    expect([reply.status, reply.code]).toEqual([409, 'TRANSACTION_CONFLICT']);
  });
});

describe('a caller that hangs up', () => {
  const stack = useStack({ ...CONTROLLED, DGRAPH_TIMEOUT_MS: '60000' });
  async function abandon(query) {
    const { traceId, headers } = browserTrace();
    const leave = startRequest(`${stack.gateway.url}/graphql`, { query }, headers);
    await expect.poll(() => stack.dgraph.calls).toHaveLength(1);
    leave();
    return traceId;
  }

  test('cancels its read, which is traced and raises no event', async () => {
    stack.dgraph.answer = never;
    const traceId = await abandon('{ a }');
    await expect.poll(() => stack.dgraph.calls[0].isCancelled).toBe(true);
    expect((await stack.sentry.trace(traceId)).root.attributes['error.type']).toBe('CALLER_GONE');
    expect([stack.sentry.eventsOf(traceId), stack.dgraph.calls.length]).toEqual([[], 1]);
  });

  test('leaves its mutation to finish', async () => {
    const hungUp = await startCounting(stack.gateway, 'hangUps');
    stack.dgraph.answer = () => hungUp(1).then(() => OK);
    const { byOp } = await stack.sentry.trace(await abandon('mutation { a }'));
    expect([byOp('db.graphql.mutation')[0].status, stack.dgraph.calls[0].isCancelled]).toEqual(['ok', false]);
  });
});

test('retries do not multiply an outage', async () => {
  const { gateway, dgraph } = await freshStack();
  dgraph.answer = queryFailure(OVERLOADED);
  await times(200, () => gateway.graphql('{ a }'));
  // The budget starts at 20 retries and earns one for every ten operations.
  expect(dgraph.calls.length).toBeLessThanOrEqual(200 + 20 + 20);
});

describe('with several Alphas', () => {
  test('calls are spread, a failing one is passed over, and it is used again once it is back', async () => {
    const { gateway, alphas } = await startMockCluster();
    await answers(gateway, 30);
    expect(alphas.map(({ calls }) => calls.length)).toEqual([10, 10, 10]);

    Object.assign(alphas[0], { answer: hangUp, probeAnswer: hangUp });
    expect(await answers(gateway, 60)).toEqual(new Set([OK]));
    const callsWhileDown = alphas[0].calls.length;
    expect(await answers(gateway, 30, 'mutation { a }')).toEqual(new Set([OK]));
    expect(alphas[0].calls).toHaveLength(callsWhileDown);

    alphas[0].reset();
    await expect
      .poll(() => answers(gateway, 3).then(() => alphas[0].calls.length), { interval: 200 })
      .toBeGreaterThan(0);
  });

  test('a read leaves one that hangs', async () => {
    const { gateway, alphas } = await startMockCluster();
    Object.assign(alphas[0], { answer: never, probeAnswer: never });
    expect(await answers(gateway, 6)).toEqual(new Set([OK]));
    await expect.poll(() => alphas[0].calls.map(({ isCancelled }) => isCancelled)).toEqual([true, true]);
  });

  test('a slow read on a healthy one is left to finish', async () => {
    const { gateway, alphas } = await startMockCluster();
    for (const alpha of alphas) {
      const checks = () => alpha.probes.filter(({ text }) => text.includes('DgraphEdgeProbe')).length;
      alpha.answer = async () => {
        // A second probe shows that the gateway has acted on the first.
        await expect.poll(checks).toBeGreaterThan(1);
        return OK;
      };
    }
    expect([await answers(gateway, 1), alphas.map(({ calls }) => calls.length).sort()]).toEqual([
      new Set([OK]),
      [0, 0, 1],
    ]);
  });

  test('when all are down, requests fail without being sent, until one is back', async () => {
    const { gateway, alphas, sentry } = await startMockCluster();
    // Behind a proxy that keeps /query private, whose 404 must not pass for a sign of life.
    const probeAnswer = (call, response) =>
      call.path.startsWith('/query') ? response.writeHead(404).end() : hangUp(call, response);
    for (const alpha of alphas) Object.assign(alpha, { answer: hangUp, probeAnswer });
    const attemptsOfWrite = async () => {
      const reply = await gateway.graphql('mutation { a: addA }');
      return [
        reply.status,
        reply.code,
        (await sentry.trace(reply.traceId)).byOp('db.graphql.mutation').length,
      ];
    };
    await expect.poll(attemptsOfWrite, { interval: 50 }).toEqual([502, 'DGRAPH_UNREACHABLE', 0]);
    alphas[1].reset();
    await expect.poll(() => answers(gateway, 1), { interval: 100 }).toEqual(new Set([OK]));
    expect(await answers(gateway, 10)).toEqual(new Set([OK]));
  });
});

test('a DGRAPH service binding replaces global fetch', async () => {
  const seen = [];
  const DGRAPH = (request) => seen.push(request.url) && new Response(OK);
  const url = await closedUrl();
  const { gateway } = await freshStack({ DGRAPH_URL: url }, { serviceBindings: { DGRAPH } });
  expect([(await gateway.graphql('{ a }')).text, seen]).toEqual([
    OK,
    [`${url}/query?ro=true`, `${url}/graphql`],
  ]);
  expect((await gateway.request('/ready')).status).toBe(200);
});

describe('/ready', () => {
  const onPath = (path, answer) => (call, response) =>
    call.path.startsWith(path) ? inTurn(answer)(call, response) : OK;
  const bare = (message) => ({ errors: [{ message }] });

  test.for([
    [
      'no schema',
      onPath('/graphql', bare("Not resolving __typename. There's no GraphQL schema in Dgraph.")),
      503,
    ],
    ['draining', onPath('/health', (_call, response) => response.writeHead(503).end('draining')), 503],
    ['no quorum', onPath('/query', never), 503],
    [
      'introspection off',
      onPath('/graphql', bare('__typename was not executed because no suitable resolver could be found')),
      200,
    ],
    ['/query kept private', onPath('/query', (_call, response) => response.writeHead(404).end()), 200],
  ])('with %s', async ([, probeAnswer, status]) => {
    const { gateway, dgraph } = await freshStack();
    dgraph.probeAnswer = probeAnswer;
    const reply = await gateway.request('/ready');
    expect([reply.status, reply.json]).toEqual([
      status,
      { status: status === 200 ? 'ready' : 'unavailable' },
    ]);
  });

  test('needs one good Alpha, and many callers share one check', async () => {
    const dead = await closedUrl();
    const { gateway, dgraph } = await freshStack(({ dgraph }) => ({ DGRAPH_URL: `${dead},${dgraph.url}` }));
    const start = Date.now();
    expect(new Set(await times(30, async () => (await gateway.request('/ready')).status))).toEqual(
      new Set([200]),
    );
    expect(dgraph.probes.length).toBeLessThanOrEqual(3 * Math.ceil((Date.now() - start) / 2000));
  });
});
