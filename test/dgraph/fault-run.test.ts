import { describe, expect, test } from 'vitest';
import { audit, misindexed, toFindings } from '../faults/audit.ts';
import { runFaults } from '../faults/run.ts';
import {
  ABORTED,
  commitFailed,
  DRAINING,
  OVERLOADED,
  resultFailed,
  STARTING_GRAPHQL,
  writeFailed,
  ZERO_DIED,
} from '../fixtures/fault-texts.ts';
import { hangUp, OK, queryFailure } from '../support/mock-dgraph.ts';
import { startServer } from '../support/server.ts';
import { forThisTest } from '../support/stack.ts';
import { startMockCluster } from './mock-cluster.ts';

const FIELDS = { add: 'addMark', remove: 'deleteMark', contend: 'updateTally' };
const failure = (message) => ({ errors: [{ message, path: ['result'] }], data: { result: null } });

/** The data that the mock Alphas share, and its answers to the run's documents. */
function createStore() {
  let marks = [];
  const tallied = [];
  const nodes = (tokens) => tokens.map((token) => ({ token }));
  const operations = {
    read: (token) => nodes(marks.filter((mark) => mark === token)),
    add: (token) => marks.push(token) && { numUids: 1 },
    contend: (token) => tallied.push(token) && operations.add(token),
    remove(token) {
      const numUids = operations.read(token).length;
      marks = marks.filter((mark) => mark !== token);
      return { numUids };
    },
  };
  return {
    apply: ({ operationName, variables }) => ({
      data: { result: operations[operationName](variables.token) },
    }),
    answerDirectly({ path }) {
      if (path === '/graphql') return { data: { addTally: { tally: [{ id: '0x1' }] } } };
      if (path !== '/query') return OK;
      return { data: { stored: nodes(marks), indexed: nodes(marks), tallies: [{ marks: nodes(tallied) }] } };
    },
  };
}

/**
 * A run with one round for each script. During it, the script answers for one Alpha, another in each round. It
 * gets the kind of operation and the means to apply it or to drop the connection.
 */
async function runScripted(scripts, operations) {
  const { gateway, alphas } = await startMockCluster({ SENTRY_DSN: '', LOG_REQUESTS: 'false' });
  const store = createStore();
  let contended = 0;
  const well = ({ body }) =>
    body.operationName === 'contend' && contended++ % 3 > 0 ? failure(ABORTED) : store.apply(body);
  for (const alpha of alphas) Object.assign(alpha, { answer: well, probeAnswer: store.answerDirectly });

  const rounds = Object.entries(scripts).map(([name, script], index) => ({
    name,
    operations,
    async strike() {
      const alpha = alphas[index % alphas.length];
      let hits = 0;
      alpha.answer = (call, response) => {
        const kind = call.body.operationName;
        if (script.kinds && !script.kinds.includes(kind)) return well(call);
        hits++;
        return script({ kind, apply: () => store.apply(call.body), drop: () => hangUp(call, response) });
      };
      return async () => {
        await expect.poll(() => hits).toBeGreaterThan(0);
        alpha.answer = well;
      };
    },
  }));
  const alphaUrls = alphas.map(({ url }) => url);
  return runFaults({ gatewayUrls: [gateway.url], alphaUrls, clients: 8, contenders: 5, rounds });
}

/** A script that answers only these kinds of operation in its own way. */
const on = (kinds, script) => Object.assign(script, { kinds });
const WRITES = Object.keys(FIELDS);

test('no guarantee is broken by the faults that a real cluster shows', async () => {
  const { findings, entries } = await runScripted(
    {
      'dies after committing': on(WRITES, ({ apply, drop }) => apply() && drop()),
      'is dead': ({ drop }) => drop(),
      'is starting': () => ({ errors: [{ message: STARTING_GRAPHQL }] }),
      'drains before the commit': on(WRITES, () => failure(commitFailed(DRAINING))),
      'loses Zero after the commit': on(WRITES, ({ apply }) => apply() && failure(commitFailed(ZERO_DIED))),
      'sheds the result of an add': on(
        ['add'],
        ({ apply }) => apply() && failure(resultFailed('addMark', OVERLOADED)),
      ),
      'sheds the result of a delete': on(['remove'], () => failure(resultFailed('deleteMark', OVERLOADED))),
      'sheds everything': ({ kind }) =>
        kind === 'read' ? queryFailure(OVERLOADED, 'result') : failure(writeFailed(FIELDS[kind], OVERLOADED)),
    },
    100,
  );
  expect(findings).toEqual({});
  expect(entries.map(({ code }) => code)).toEqual(
    expect.arrayContaining(['OK', 'MUTATION_OUTCOME_UNKNOWN', 'MUTATION_RESULT_UNAVAILABLE']),
  );
});

describe('the run notices', () => {
  test('Alphas that lie', async () => {
    const { findings } = await runScripted(
      {
        forgets: on(['contend'], () => ({ data: { result: { numUids: 1 } } })),
        'commits, and says it aborted': on(['contend'], ({ apply }) => apply() && failure(ABORTED)),
        'commits, and says it refused': on(
          ['add'],
          ({ apply }) => apply() && failure(writeFailed('addMark', 'no mutations allowed')),
        ),
        lags: on(['read'], () => ({ data: { result: [] } })),
        'fails reads': on(['read'], () => queryFailure('the disk is full', 'result')),
      },
      100,
    );
    expect(Object.keys(findings).sort()).toEqual(['doubled', 'failedRead', 'lost', 'phantom', 'wrongRead']);
  });

  test.for([
    ['INTERNAL_ERROR', ['crashed', 'unserved']],
    ['DGRAPH_UNAVAILABLE', ['unserved']],
  ])('a gateway that answers everything with %s', async ([code, breaches]) => {
    const store = createStore();
    const serve = (answer) => forThisTest(startServer(answer));
    const alpha = await serve(({ url }, response) =>
      response.end(JSON.stringify(store.answerDirectly({ path: url }))),
    );
    const gateway = await serve((_request, response) =>
      response.writeHead(500).end(JSON.stringify({ errors: [{ extensions: { code } }] })),
    );
    const rounds = [{ name: 'calm', operations: 20, strike: async () => () => {} }];
    const { findings } = await runFaults({
      gatewayUrls: [gateway.url],
      alphaUrls: [alpha.url],
      clients: 2,
      contenders: 1,
      rounds,
    });
    expect(Object.keys(findings)).toEqual(breaches);
  });

  test("a type index that disagrees with its Alpha's data", () => {
    expect(
      misindexed([
        { marks: ['a', 'b'], indexed: ['b', 'c'] },
        { marks: ['a'], indexed: ['a'] },
      ]),
    ).toEqual(['a', 'c']);
  });

  const entry = (kind, code = 'OK', nodes = 1) => ({ kind, token: 'x', code, nodes });
  const holding = (marks, tallied = []) => ({ marks, tallied });
  test.for([
    [
      'a removal that did not happen',
      [entry('add'), entry('remove', 'MUTATION_RESULT_UNAVAILABLE')],
      [holding(['x'])],
      ['lost'],
    ],
    ['a removal that ran twice', [entry('add'), entry('remove', 'OK', 0)], [holding([])], ['doubled']],
    [
      'a refused removal that happened',
      [entry('add'), entry('remove', 'DGRAPH_OVERLOADED')],
      [holding([])],
      ['phantom'],
    ],
    [
      'a doubtful write that is there twice',
      [entry('add', 'MUTATION_OUTCOME_UNKNOWN')],
      [holding(['x', 'x'])],
      ['doubled'],
    ],
    ['one replica that misses a write', [entry('add')], [holding(['x']), holding([])], ['diverged', 'lost']],
    ['half a write', [entry('contend')], [holding(['x'], [])], ['diverged', 'lost']],
    ['a mark from nowhere', [], [holding(['x'])], ['stray']],
    ['a write without an answer', [entry('add', 'UNEXPLAINED')], [holding([])], ['unexplained']],
  ])('%s', ([, entries, replicas, breaches]) => {
    expect(Object.keys(toFindings(audit(entries, replicas)))).toEqual(breaches);
  });
});
