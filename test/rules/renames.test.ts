import { expect, test } from 'vitest';
import { useIsolates } from '../schema/isolates.ts';

const zone = useIsolates();
const SCHEMA = `
interface Item { id: ID! name: String @dgraph(pred: "Item.title") }
type Safe @secret(field: "word", pred: "Safe.pin") { id: ID! n: Int }
type Book implements Item { pages: Int }
type Memo @dgraph(type: "Note") { id: ID! body: String @dgraph(pred: "Note.text") seen: Boolean }`;
const hiding = (type, field) => ({ [type]: { fields: { [field]: { read: 'nobody' } } } });

test.for([
  [hiding('Memo', 'text'), '{ queryMemo { body } }', '{ queryMemo { seen } }'],
  [hiding('Note', 'text'), '{ queryMemo { body } }', '{ queryMemo { seen } }'],
  [hiding('Note', 'seen'), '{ queryMemo { seen } }', '{ queryMemo { body } }'],
  [hiding('Book', 'title'), '{ queryItem { name } }', '{ queryBook { pages } }'],
  [hiding('Query', 'queryNote'), '{ queryMemo { id } }', '{ getMemo(id: "0x1") { id } }'],
  [
    { Safe: { fields: { pin: { write: 'nobody' } } } },
    'mutation { addSafe(input: { word: "abcdefg" }) { numUids } }',
    '{ querySafe { n } }',
  ],
  [{ Note: { read: 'nobody' } }, '{ getMemo(id: "0x1") { id } }', '{ queryBook { id } }'],
])('the rule %j follows its data to a new name', async ([rules, refused, admitted]) => {
  const gateway = (await zone.database(SCHEMA)).isolate({}, { rules });
  const flaws = zone.watchLog(/does not work/);
  expect((await gateway.graphql(refused)).code).toBe('FORBIDDEN');
  expect((await gateway.graphql(admitted)).code).toBeUndefined();
  expect(flaws()).toEqual([]);
});
