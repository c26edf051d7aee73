import { describe, expect, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { connect, openEvents } from '../subscriptions/clients.ts';
import { binary, useDatabase } from './database.ts';

const BEFORE = `
  interface Page @withSubscription { title: String }
  type Article implements Page @withSubscription { words: Int @search }`;
const AFTER = `${BEFORE} type Draft implements Page { notes: String }`;
const PAGES = 'subscription { queryPage { title } }';

describe.skipIf(!binary)('on a real Dgraph', () => {
  const database = useDatabase(BEFORE);

  test('open subscriptions are judged again when the schema gains a member that a rule hides', async () => {
    const gateway = database.gatewayWith(
      { rules: { Draft: { read: 'nobody' } } },
      { SUBSCRIPTION_POLL_MS: '100' },
    );
    const client = await connect(gateway, undefined, { headers: gateway.fixedHeaders });
    client.subscribe('pages', PAGES);
    client.subscribe('articles', 'subscription ($f: ArticleFilter) { queryArticle(filter: $f) { title } }', {
      variables: { f: { words: { gt: 1, lt: 5 } } },
    });
    const events = await openEvents(gateway, PAGES, gateway.fixedHeaders);
    // Only a pushed result shows that Dgraph's own socket is open.
    await database.write('addArticle(input: [{ title: "first", words: 2 }])');
    await expect
      .poll(() =>
        [client.all('next', 'pages').at(-1), events.text].every((got) =>
          JSON.stringify(got)?.includes('first'),
        ),
      )
      .toBe(true);

    await applySchema(database.url, AFTER);
    await database.write(
      'addDraft(input: [{ title: "hidden" }])',
      'addArticle(input: [{ title: "second", words: 3 }, { title: "long", words: 9 }])',
    );
    expect((await client.first('error', 'pages')).payload[0].message).toContain('rule Draft.read');
    expect([await events.ended, events.text]).toEqual([
      'cleanly',
      expect.stringContaining('rule Draft.read'),
    ]);
    const titles = () =>
      client
        .all('next', 'articles')
        .at(-1)
        .payload.data.queryArticle.map(({ title }) => title);
    await expect.poll(() => titles().sort()).toEqual(['first', 'second']);
    expect(client.texts.join() + events.text).not.toContain('hidden');
  });
});
