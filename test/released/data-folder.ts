import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../release/project.ts';
import { binary, startDev } from './dev.ts';
import { user } from './installation.ts';

// data/kept.tar.gz is what the second release left with Dgraph v25.3.8, and must never be written again. After
// the seed, "Emma" was added and "Sanditon" deleted through the gateway, and the command was stopped with Ctrl-C.
const FLAGS = ['--data=kept', '--schema=schema.graphql', '--seed=seed.graphql', '--port=0', '--inbox-port=0'];

test.skipIf(!binary)(
  'dev --data opens a folder that the second release wrote',
  { timeout: 120_000 },
  async () => {
    const folder = user.path('developed');
    cpSync(join(import.meta.dirname, 'data'), folder, { recursive: true });
    user.write({
      'developed/wrangler.toml': 'name = "a"\nmain = "worker.ts"\ncompatibility_date = "2026-12-01"',
      'developed/worker.ts': "import { createGateway } from 'dgraph-edge';\nexport default createGateway();",
    });
    expect(await run('tar', ['-xzf', 'kept.tar.gz'], { cwd: folder })).toMatchObject({ code: 0 });
    const gateway = await startDev(folder, FLAGS);

    // A seed that ran again would bring "Sanditon" back, and a folder that was started anew would lack "Emma".
    const everything = await gateway.graphql(`{
    queryAuthor { name books(order: { asc: title }) { title published } }
    queryBook(filter: { title: { anyofterms: "park sanditon" } }) { copies author { name } }
    queryNote { text }
  }`);
    expect(everything.json).toMatchObject({
      data: {
        queryAuthor: [
          {
            name: 'Jane Austen',
            books: [
              { title: 'Emma', published: null },
              { title: 'Mansfield Park', published: '1814-05-09T00:00:00Z' },
            ],
          },
        ],
        queryBook: [{ author: { name: 'Jane Austen' } }],
        queryNote: [{ text: 'for all' }],
      },
    });
    expect(everything.text).toContain('"copies":9007199254740993');

    // Had Zero lost its count of ids, new nodes would take the place of old ones.
    const added = await gateway.graphql(`mutation {
    addBook(input: [{ title: "Persuasion", author: { name: "Jane Austen" } }]) { book { id } }
    updateNote(input: { filter: { isPublic: false }, set: { isPublic: true } }) { numUids }
  }`);
    const { queryBook, queryNote } = (
      await gateway.graphql('{ queryBook { id title } queryNote(order: { asc: text }) { text } }')
    ).json.data;
    expect([queryBook.length, queryBook.at(-1), queryNote]).toEqual([
      3,
      { id: added.json.data.addBook.book[0].id, title: 'Persuasion' },
      [{ text: 'for all' }, { text: 'for nobody' }],
    ]);
  },
);
