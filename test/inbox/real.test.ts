import { beforeAll, describe, expect, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { binary, dataOf, useDatabase } from '../real/database.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { closedUrl, startServer } from '../support/server.ts';
import { ON_DGRAPH } from './examples.ts';
import { BOOKS, expectExplained, useInbox } from './rig.ts';

const BOOK_COUNT = 2216;

describe.skipIf(!binary)('on a real Dgraph, a trace opens with its cause and says what to do', () => {
  const database = useDatabase(`${BOOKS} type Label { id: ID! note: String }`);
  const explanationOf = useInbox();

  beforeAll(async () => {
    const books = Array.from({ length: BOOK_COUNT }, (_, n) => `{ title: "Book ${n}", pages: ${n + 1} }`);
    await database.write(
      `addShelf(input: [{ name: "All", books: [${books}] }])`,
      'addLabel(input: [{ note: "a" }])',
    );
    const bank = await startServer((_, response) =>
      response.writeHead(402).end('{"errors":[{"message":"No funds"}]}'),
    );
    const custom = (url) => `String @custom(http: { url: "${url}", method: GET })`;
    await applySchema(
      database.url,
      `${BOOKS}
      type Label { id: ID! text: String! }
      type Secret @auth(add: { rule: "{ $role: { eq: \\"admin\\" } }" }, query: { rule: "{ $role: { eq: \\"admin\\" } }" }) { id: ID! text: String }
      type Query { away: ${custom(await closedUrl())} balance: ${custom(bank.url)} }
# Dgraph.Authorization {"VerificationKey":"${AUTH_SECRET}","Header":"X-Auth","Namespace":"claims","Algo":"HS256"}`,
    );
    return bank.stop;
  });

  test.for(ON_DGRAPH)('$code: $advice', (example) => expectExplained(explanationOf, database.url, example));

  test('a delete of many nodes by id gets no advice about reads', async () => {
    const ids = (await dataOf(database.direct, '{ queryBook { id } }')).queryBook.map(({ id }) => id);
    expect(ids).toHaveLength(BOOK_COUNT);
    const send = (open) =>
      open().graphql('mutation ($ids: [ID!]) { deleteBook(filter: { id: $ids }) { msg } }', { ids });
    const { headline, detail = '', remedy } = await explanationOf(database.url, send, Boolean);
    expect(headline + detail).toMatch(/deleteBook .*touched [\d,]+ uids/);
    // Whether it counts as slow depends on the machine.
    expect(`${headline} ${remedy}`).not.toMatch(/read far more|Start from fewer|lists below/);
  });
});
