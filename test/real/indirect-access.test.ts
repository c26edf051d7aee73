import { describe, expect, test } from 'vitest';
import { binary, dataOf, useDatabase } from './database.ts';

const SCHEMA = `
  interface Work { k: String! @id cites: [Work] @dgraph(pred: "cites") citedBy: [Work] @dgraph(pred: "~cites") }
  type Paper implements Work { pages: Int }
  type Book implements Work { isbn: String }
  enum Only { ONE }
  type Task {
    k: String! @id
    tags: [String]
    isDirty: Boolean @default(update: { value: "true" })
    only: Only @default(update: { value: "ONE" })
    isSeen: Boolean @default(update: { value: "false" })
  }`;

describe.skipIf(!binary)('a rule holds where a real Dgraph reaches its field without its name', () => {
  const database = useDatabase(SCHEMA);
  const guarding = (type, name, action) =>
    database.gatewayWith({ rules: { [type]: { fields: { [name]: { [action]: 'nobody' } } } } });

  describe("one member's edge, which every member has in reverse", () => {
    test.for([
      ['cites', '{ queryBook { citedBy { k } } }'],
      ['cites', '{ queryBook { citedByAggregate { count } } }'],
      ['cites', '{ queryBook(filter: { has: citedBy }) { k } }'],
      ['citedBy', '{ queryBook { cites { k } } }'],
    ])('with a rule on Paper.%s, %s is refused', async ([name, query]) => {
      expect((await guarding('Paper', name, 'read').graphql(query)).code).toBe('FORBIDDEN');
    });

    test("Dgraph shows a paper's edge on a book, and the book's own edge stays readable", async () => {
      await database.write(
        'addBook(input: [{ k: "book" }])',
        'addPaper(input: [{ k: "paper", cites: [{ k: "book" }] }])',
      );
      expect(await dataOf(database.direct, '{ queryBook { citedBy { k } } }')).toEqual({
        queryBook: [{ citedBy: [{ k: 'paper' }] }],
      });
      expect(await dataOf(guarding('Paper', 'cites', 'read'), '{ queryBook { cites { k } } }')).toEqual({
        queryBook: [{ cites: [] }],
      });
    });
  });

  describe('a remove of another field', () => {
    const untag = (k) =>
      `mutation { updateTask(input: { filter: { k: { eq: "${k}" } }, remove: { tags: ["a"] } }) { task { ${k} } } }`;

    test.for([
      ['isDirty', 'true'],
      ['only', 'ONE'],
    ])('would erase %s, whose default no repair can keep', async ([name, value]) => {
      await database.write(`addTask(input: [{ k: "${name}", tags: ["a"], ${name}: ${value} }])`);
      const before = await database.stored();
      const { code, message } = await guarding('Task', name, 'update').graphql(untag(name));
      expect([code, message]).toEqual(['FORBIDDEN', expect.stringContaining(`update Task.${name}`)]);
      expect(await database.stored()).toEqual(before);
      expect(await dataOf(database.gateway, untag(name))).toEqual({
        updateTask: { task: [{ [name]: null }] },
      });
    });

    test('passes where the default is kept', async () => {
      await database.write('addTask(input: [{ k: "isSeen", tags: ["a"], isSeen: false }])');
      expect(await dataOf(guarding('Task', 'isSeen', 'update'), untag('isSeen'))).toEqual({
        updateTask: { task: [{ isSeen: false }] },
      });
    });
  });
});
