import { describe, expect, test } from 'vitest';
import { addSample, SHOP, set, transaction } from '../handlers/rig.ts';
import { binary, useDatabase } from '../real/database.ts';
import { running, useLibrary } from '../resolvers/rig.ts';
import { startServer } from '../support/server.ts';
import { forThisTest } from '../support/stack.ts';
import { IN_HANDLERS, IN_RESOLVERS, overtaken } from './examples.ts';
import { expectExplained, useInbox } from './rig.ts';

describe.skipIf(!binary)("a handler's trace opens with its cause, and says what to do", () => {
  const database = useDatabase(SHOP);
  const explanationOf = useInbox('withHandlers');
  const hasOperation = ({ operations }) => operations.length > 0;

  test.for(IN_HANDLERS)('$code: $advice', (example) => expectExplained(explanationOf, database.url, example));

  test('a transaction that succeeds in the end says why it was retried, and does not look failed', async () => {
    const shown = await explanationOf(database.url, overtaken(2), hasOperation, { ignoresTime: true });
    expect(shown).toMatchObject({
      headline: 'A transaction was retried 2 times, because it conflicted with another write.',
      remedy: expect.stringContaining('a few retries are normal'),
      mark: undefined,
    });
    expect(shown.rows.map(({ tone }) => tone)).not.toContain('failure');
  });

  test('the tries that confirm a refusal are not called conflicts', async () => {
    const stray = set({ uid: '0x2700', 'Sample.text': 'a' });
    const send = (open) => open().post('/run', [transaction(stray)]);
    const shown = await explanationOf(database.url, send, hasOperation, { ignoresTime: true });
    expect(shown.headline).toContain('tx.mutate was refused');
    expect(shown.detail).toContain(
      'retried 3 times, because a refusal of tx.mutate might have been caused by',
    );
  });

  test.for([{ cron: '0 3 * * *' }, { queue: 'sales', messages: [] }])(
    'a job for %j is listed',
    async (event) => {
      const send = (open) =>
        open({ SENTRY_TRACES_SAMPLE_RATE: '1' }).post('/job', {
          ...event,
          steps: [transaction(addSample('a'))],
        });
      expect(await explanationOf(database.url, send, hasOperation, { ignoresTime: true })).toMatchObject({
        title: 'chores',
        headline: expect.stringMatching(/^chores took .*, with \d calls to Dgraph\.$/),
        mark: undefined,
      });
    },
  );

  test('a slow fetch is named', async () => {
    const { url } = await forThisTest(
      startServer((_, response) => void setTimeout(() => response.end(), 1500)),
    );
    const send = (open) => open().post('/run', [['fetch', url]]);
    const { headline } = await explanationOf(database.url, send, hasOperation);
    expect(headline).toMatch(/^Your handler's fetch, GET 127\.0\.0\.1, took /);
  });
});

describe.skipIf(!binary)("a resolver's trace opens with its cause, and says what to do", () => {
  const library = useLibrary();
  const explanationOf = useInbox('withHandlers');

  test.for(IN_RESOLVERS)('$code: $advice', (example) => expectExplained(explanationOf, library.url, example));

  test('an operation without a name goes by its resolvers, and the time of a later one counts too', async () => {
    const { url } = await forThisTest(
      startServer((_, response) => void setTimeout(() => response.end(), 1500)),
    );
    const options = { resolvers: [{ field: 'Mutation.do_flag' }, { field: 'Mutation.do_text' }] };
    const send = (open) =>
      open({}, { options }).graphql(`mutation { do_flag do_text(${running(['fetch', url])}) }`);
    expect(await explanationOf(library.url, send, ({ operations }) => operations.length > 0)).toMatchObject({
      title: 'do_flag, do_text',
      headline: expect.stringMatching(/^Your resolver's fetch, GET 127\.0\.0\.1, took /),
    });
  });
});
