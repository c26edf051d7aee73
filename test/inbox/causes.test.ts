import { beforeAll, describe, expect, test } from 'vitest';
import { ERROR_REMEDIES } from '../../cli/remedies/errors.ts';
import { adviceFor } from '../../cli/remedies/remedy.ts';
import { schemaReply, startMockDgraph } from '../support/mock-dgraph.ts';
import { FAILURES, IN_HANDLERS, IN_RESOLVERS, ON_DGRAPH, REFUSALS } from './examples.ts';
import { BOOKS, expectExplained, useInbox } from './rig.ts';

describe('a trace of the built Worker opens with its cause, and says what to do', () => {
  const explanationOf = useInbox();
  let dgraph;
  beforeAll(async () => {
    dgraph = Object.assign(await startMockDgraph(), { schemaAnswer: schemaReply(BOOKS) });
    return dgraph.stop;
  });

  test('and a refused operation without a name goes by all its root fields', async () => {
    const query = 'mutation { a: addBook(input: []) { numUids } deleteBook(filter: {}) { msg } }';
    const { title } = await explanationOf(dgraph.url, (open) => open().graphql(query), Boolean);
    expect(title).toBe('addBook, deleteBook');
  });

  test('also if the time went to a hook', async () => {
    const send = (open) => open().graphql('{ queryBook { id } }', undefined, { 'x-session': 'slow' });
    expect(await explanationOf(dgraph.url, send, Boolean)).toMatchObject({
      headline: expect.stringMatching(/^The gateway itself took [\d.]+ m?s of this request's/),
      remedy: expect.stringContaining('your hook'),
    });
  });

  test.for([...REFUSALS, ...FAILURES])('$code: $advice', (example) =>
    expectExplained(explanationOf, dgraph.url, example),
  );
});

test('every case of every error has an example', () => {
  const examples = [...REFUSALS, ...FAILURES, ...ON_DGRAPH, ...IN_HANDLERS, ...IN_RESOLVERS];
  const lacking = Object.entries(ERROR_REMEDIES).flatMap(([type, remedies]) =>
    remedies
      .map(({ advice }) => adviceFor([{ advice }], ''))
      .filter((text) => !examples.some(({ code, advice }) => code === type && text.includes(advice))),
  );
  // A refusal of the tunnel leaves neither spans nor an event, so only the manual has its remedy.
  expect(lacking).toEqual([ERROR_REMEDIES.DSN_NOT_ALLOWED[0].advice.replaceAll('`', '')]);
});
