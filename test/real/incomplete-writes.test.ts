import { beforeEach, describe, expect, test } from 'vitest';
import { binary, dataOf, REFUSED, useDatabase } from './database.ts';

const SCHEMA = `
type Post { k: String! @id notes: [Note] @hasInverse(field: post) }
type Note { k: String! @id post: Post! }
type Person { k: String! @id name: String nameEn: String! @dgraph(pred: "Person.name@en") }
interface Owner { label: String }
type Shelf { k: String! @id boxes: [Box] }
type Box implements Owner { size: Int! owner: Owner! }
`;
const UNLINK =
  'mutation { updatePost(input: { filter: { k: { eq: "post" } }, remove: { notes: [{ k: "note" }] } }) { numUids } }';

describe.skipIf(!binary)('a write that leaves a required field without a value', () => {
  const database = useDatabase(SCHEMA);
  beforeEach(() =>
    database.write(
      ...['Note', 'Post', 'Person'].map((type) => `delete${type}(filter: {})`),
      'addPost(input: [{ k: "post", notes: [{ k: "note" }] }])',
      'addPerson(input: [{ k: "ann", name: "Anna", nameEn: "Ann" }])',
    ),
  );

  test('is refused with the name of the setting that allows it', async () => {
    const before = await database.stored();
    const { code, message } = await database.gateway.graphql(UNLINK);
    expect([code, message]).toEqual([
      REFUSED,
      expect.stringMatching(/Note\.post is required.* \(ALLOW_INCOMPLETE_WRITES\)\.?$/),
    ]);
    expect(await database.stored()).toEqual(before);
  });

  test('runs under ALLOW_INCOMPLETE_WRITES, so that the next request can delete the node', async () => {
    const gateway = database.gatewayWith({}, { ALLOW_INCOMPLETE_WRITES: 'true' });
    const read = () => dataOf(gateway, '{ queryPost { notes { k } } queryNote { k } }');
    await dataOf(gateway, UNLINK);
    expect(await read()).toEqual({ queryPost: [{ notes: [] }], queryNote: [{ k: 'note' }] });
    await dataOf(gateway, 'mutation { deleteNote(filter: { k: { eq: "note" } }) { numUids } }');
    expect(await read()).toEqual({ queryPost: [{ notes: [] }], queryNote: [] });
  });

  test('runs where Dgraph offers no input for the field, and is still held to the other fields', async () => {
    const add = (box) =>
      `mutation { addShelf(input: { k: "top", boxes: [${box}] }) { shelf { boxes { size } } } }`;
    expect((await database.direct.graphql(add('{ size: 1, owner: {} }'))).message).toMatch(
      /owner.*not defined/,
    );
    expect((await database.gateway.graphql(add('{ label: "a" }'))).message).toContain(
      'required field "size"',
    );
    expect(await dataOf(database.gateway, add('{ size: 1 }'))).toEqual({
      addShelf: { shelf: [{ boxes: [{ size: 1 }] }] },
    });
  });

  const remove = (patch, definitions = '') =>
    `mutation ${definitions} { updatePerson(input: { filter: { k: { eq: "ann" } }, remove: ${patch} }) { numUids } }`;

  test.for([
    ['a literal', remove('{ name: null }')],
    ['a variable', remove('$patch', '($patch: PersonPatch)'), { patch: { name: null } }],
  ])(
    'is refused where %s removes a text, and Dgraph would take its required translation too',
    async ([, query, variables]) => {
      const READ = '{ getPerson(k: "ann") { nameEn } }';
      const { code, message } = await database.gateway.graphql(query, variables);
      expect([code, message]).toEqual([REFUSED, expect.stringContaining('Person.nameEn is required')]);
      expect(await dataOf(database.gateway, READ)).toEqual({ getPerson: { nameEn: 'Ann' } });

      await dataOf(database.direct, query, variables);
      expect((await database.direct.graphql(READ)).message).toContain("Non-nullable field 'nameEn'");
    },
  );
});
