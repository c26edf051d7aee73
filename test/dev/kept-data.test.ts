import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { applySchema, callGraphql } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { ROOT } from '../support/build.ts';
import { forThisTest } from '../support/stack.ts';
import { makeProject, runDev } from './run-dev.ts';

const binary = findDgraphBinary();
const SCHEMA = 'type Book { id: ID! pages: Int }';

const countBooks = async (url) =>
  (await callGraphql(`${url}/graphql`, '{ aggregateBook { count } }', {})).aggregateBook.count;

/** Adds 2,000 books and deletes half of them. */
async function churn(url) {
  const write = (field) => callGraphql(`${url}/graphql`, `mutation { result: ${field} }`, {});
  for (let round = 0; round < 10; round++) {
    const { result } = await write(`addBook(input: [${'{ pages: 1 }'.repeat(200)}]) { book { id } }`);
    const ids = result.book.slice(0, 100).map(({ id }) => id);
    await write(`deleteBook(filter: { id: ${JSON.stringify(ids)} }) { numUids }`);
  }
  // A kill does harm only once Dgraph has compacted its index, which it does within seconds and without a sign.
  await sleep(5000);
}

describe.skipIf(!binary)('kept data', { timeout: 240_000 }, () => {
  test('has no deleted node after Ctrl-C, a closed terminal, or a stop while it is opened', async () => {
    const project = makeProject({ 'schema.graphql': SCHEMA });
    const start = () => runDev(project, ['--data=data'], { DGRAPH_BIN: binary });
    for (const [round, signal] of ['SIGINT', 'SIGHUP'].entries()) {
      const dev = start();
      const { Dgraph } = await dev.ready();
      await churn(Dgraph);
      expect(await countBooks(Dgraph)).toBe(1000 * (round + 1));
      expect((await dev.stopFromTerminal(signal)).output).not.toContain('killed');
    }
    const opening = start();
    await opening.printed('Starting Dgraph');
    expect((await opening.stopFromTerminal('SIGINT')).code).toBe(0);
    expect(await countBooks((await start().ready()).Dgraph)).toBe(2000);
  });

  test('that has some after a kill is mended as the manual says', async () => {
    const manual = readFileSync(join(ROOT, 'docs/development.md'), 'utf8');
    const [, path, body] = /8080(\/mutate.*?)' .* -d '([^']+)'/.exec(manual);
    const [alpha] = (await forThisTest(startCluster({ binary }))).alphas;
    await applySchema(alpha.url, SCHEMA);
    let books = 0;
    // Whether a kill brings nodes back is a matter of chance.
    do {
      await churn(alpha.url);
      books += 1000;
      await alpha.restart();
      await applySchema(alpha.url, SCHEMA);
    } while ((await countBooks(alpha.url)) === books);

    for (const _ of ['mends', 'does no harm']) {
      await fetch(alpha.url + path, { method: 'POST', headers: { 'content-type': 'application/rdf' }, body });
      expect(await countBooks(alpha.url)).toBe(books);
    }
  });
});
