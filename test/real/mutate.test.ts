import { describe, expect, test } from 'vitest';
import { queryDql } from '../../cli/dgraph/admin.ts';
import { barrier } from '../handlers/proxy.ts';
import { ownLinesIn, resultsOf, SHOP, set, transaction } from '../handlers/rig.ts';
import { times, unique } from '../support/stack.ts';
import { binary, dataOf, TRIES, useDatabase } from './database.ts';

const UNDEFINED = { $: 'undefined' };
const sample = (fields) => ({ uid: '_:new', 'dgraph.type': 'Sample', ...fields });
const item = (type, fields) => ({
  'dgraph.type': [type, 'Item'],
  'Item.sku': unique('sku'),
  'Item.label': unique('label'),
  ...fields,
});
let lastCode = 0;

describe.skipIf(!binary)('tx.mutate, on a real Dgraph', () => {
  const database = useDatabase(SHOP, 'withHandlers');
  const mutate = async (mutation, gateway = database.gateway) =>
    (await resultsOf(gateway, [transaction(['mutate', mutation])]))[0][0].uids;
  const read = async (id, fields) =>
    (await dataOf(database.direct, `{ getSample(id: "${id}") { ${fields} } }`)).getSample;

  /** A book on a kept shelf, an empty shelf, a receipt in its till, and a sample. Dgraph's GraphQL writes them. */
  async function stock() {
    const [code, sku, label, name] = [++lastCode, unique('sku'), unique('label'), unique('clerk')];
    const { a, b, c, d } = await dataOf(
      database.direct,
      `mutation {
        a: addShelf(input: { code: ${code}, books: { sku: "${sku}", label: "${label}" }, keeper: { name: "${name}", pin: "123456" } }) { shelf { id books { id } keeper { id } } }
        b: addShelf(input: { code: ${++lastCode} }) { shelf { id } }
        c: addReceipt(input: { till: { receipts: [] } }) { receipt { id till { id } } }
        d: addSample(input: { text: "kept", tags: ["a", "b"] }) { sample { id } } }`,
    );
    const [[shelf], [receipt]] = [a.shelf, c.receipt];
    const ids = { shelf: shelf.id, book: shelf.books[0].id, clerk: shelf.keeper.id, empty: b.shelf[0].id };
    return { ...ids, receipt: receipt.id, till: receipt.till.id, sample: d.sample[0].id, code, sku, label };
  }

  test.for([
    [
      'undefined in delete',
      (s) => ({ delete: { uid: s.sample, 'Sample.text': UNDEFINED } }),
      '"Sample.text" is undefined in "delete"',
    ],
    [
      'an empty text in delete',
      (s) => ({ delete: { uid: s.sample, 'Sample.tags': '' } }),
      '"Sample.tags" is a text in "delete" that Dgraph takes for all',
    ],
    [
      "Dgraph's own star in delete",
      (s) => ({ delete: { uid: s.sample, 'Sample.tags': ['_STAR_ALL'] } }),
      '"Sample.tags" is a text in "delete"',
    ],
    [
      'a delete without a uid',
      () => ({ delete: { 'Sample.text': null } }),
      'the "uid" of a node in "delete" must be',
    ],
    [
      'undefined in set',
      () => ({ set: sample({ 'Sample.text': UNDEFINED }) }),
      '"Sample.text" is undefined in "set"',
    ],
    [
      'NaN in set',
      () => ({ set: sample({ 'Sample.share': { $: 'NaN' } }) }),
      '"Sample.share" is NaN in "set"',
    ],
    [
      'null in set',
      () => ({ set: sample({ 'Sample.tags': ['a', null] }) }),
      '"Sample.tags" is null in "set"',
    ],
    ['null outside the schema', () => ({ set: sample({ own: null }) }), '"own" is null in "set"'],
    ['an undefined uid', () => ({ set: sample({ uid: UNDEFINED }) }), 'the "uid" of a node in "set" must be'],
    [
      'an empty uid',
      () => ({ set: sample({ 'Sample.next': { uid: '' } }) }),
      'the "uid" of a node under "Sample.next"',
    ],
    ['a uid that is N-Quads', (s) => ({ set: { uid: `${s.sample}> <own`, own: 1 } }), 'the "uid" of a node'],
    [
      'a predicate that is N-Quads',
      () => ({ set: sample({ 'a> "b" .\n_:c <d': 1 }) }),
      'is not a predicate that can be written',
    ],
    [
      'an upsert block',
      () => ({ query: '{ }', set: sample({}) }),
      'takes an object with "set", "delete" or both',
    ],
    [
      'a fraction for an Int',
      () => ({ set: sample({ 'Sample.count': 1.9 }) }),
      '"Sample.count" must be an Int',
    ],
    ['3e9 for an Int', () => ({ set: sample({ 'Sample.count': 3e9 }) }), '"Sample.count" must be an Int'],
    ['a rounded Int64', () => ({ set: sample({ 'Sample.big': 2 ** 60 }) }), 'a bigint past 2^53'],
    ['a number for a text', () => ({ set: sample({ 'Sample.text': 5 }) }), '"Sample.text" must be a String'],
    [
      'a value that an enum lacks',
      () => ({ set: sample({ 'Sample.mood': 'good' }) }),
      'a value of the enum Mood',
    ],
    [
      'milliseconds for a date',
      () => ({ set: sample({ 'Sample.at': 1.8e12 }) }),
      '"Sample.at" must be a date',
    ],
    [
      'a text that is no date',
      () => ({ set: sample({ 'Sample.at': 'tomorrow' }) }),
      '"Sample.at" must be a date',
    ],
    [
      'a day that does not exist',
      () => ({ set: sample({ 'Sample.at': '2027-02-30' }) }),
      '"Sample.at" must be a date',
    ],
    [
      'an hour that does not exist',
      () => ({ set: sample({ 'Sample.at': '2027-01-01T24:00:00Z' }) }),
      '"Sample.at" must be a date',
    ],
    [
      "a slip in a type's name",
      () => ({ set: sample({ 'samples.text': 'a' }) }),
      'Did you mean "Sample.text"?',
    ],
    [
      'a second type without its required field',
      (s) => ({ set: { uid: s.sample, 'dgraph.type': 'Shelf' } }),
      'needs its required field "Shelf.code"',
    ],
    [
      'an invalid Date',
      () => ({ set: sample({ 'Sample.at': { $: 'invalidDate' } }) }),
      '"Sample.at" is an invalid Date',
    ],
    [
      'a point as GraphQL spells it',
      () => ({ set: sample({ 'Sample.spot': { longitude: 1, latitude: 2 } }) }),
      '"Sample.spot" takes a value',
    ],
    [
      'a hole in a vector',
      () => ({ set: sample({ 'Sample.vector': [1, null] }) }),
      'a list of finite numbers',
    ],
    [
      'a list for one value',
      () => ({ set: sample({ 'Sample.text': ['a', 'b'] }) }),
      '"Sample.text" takes one value',
    ],
    [
      'an id in place of a node',
      (s) => ({ set: sample({ 'Sample.next': s.sample }) }),
      '"Sample.next" must be a node',
    ],
    [
      'an edge to another type',
      (s) => ({ set: sample({ 'Sample.next': { uid: s.book } }) }),
      'leads to a node that is no Sample',
    ],
    [
      'an unknown field',
      () => ({ set: sample({ 'Sample.colour': 'red' }) }),
      'Sample stores no field in "Sample.colour"',
    ],
    [
      'a misspelt field',
      (s) => ({ delete: { uid: s.sample, 'Sample.tgas': null } }),
      'Did you mean "Sample.tags"?',
    ],
    ['a field without its type', () => ({ set: sample({ text: 'a' }) }), 'Did you mean "Sample.text"?'],
    [
      'an inherited field under the wrong type',
      () => ({ set: item('Lamp', { 'Lamp.sku': 'a' }) }),
      'Did you mean "Item.sku"?',
    ],
    [
      'a renamed type under its GraphQL name',
      () => ({ set: item('tome', { 'Book.pages': 1 }) }),
      'Did you mean "tome.pages"?',
    ],
    [
      'a new node without a type',
      () => ({ set: { 'Sample.text': 'a' } }),
      'needs the "dgraph.type" of a Sample',
    ],
    [
      'a new node without its interface',
      () => ({ set: item('Lamp', { 'dgraph.type': 'Lamp' }) }),
      'must name its interfaces too: ["Lamp","Item"]',
    ],
    [
      'a new node of an interface alone',
      () => ({ set: item('Item', {}) }),
      'names the interface Item without one of its types',
    ],
    [
      'a new node without a required field',
      () => ({ set: { 'dgraph.type': 'Shelf' } }),
      'a new Shelf needs its required field "Shelf.code"',
    ],
    [
      'a field on a node of another type',
      (s) => ({ set: { uid: s.book, 'Sample.text': 'a' } }),
      '"Sample.text" is set on a uid that is no Sample',
    ],
    [
      'deleting a required field',
      (s) => ({ delete: { uid: s.shelf, 'Shelf.code': null } }),
      '"Shelf.code" is required',
    ],
    [
      'a taken key',
      (s) => ({ set: item('tome', { 'Item.label': s.label }) }),
      '"Item.label" is an @id, and another node has',
    ],
    [
      'a taken integer key',
      (s) => ({ set: { uid: s.empty, 'Shelf.code': s.code } }),
      '"Shelf.code" is an @id, and another',
    ],
    [
      "a key that an interface's other member has",
      (s) => ({ set: item('Lamp', { 'Item.sku': s.sku }) }),
      '"Item.sku" is an @id',
    ],
    [
      'one new key twice',
      () => ({ set: [item('Lamp', { 'Item.label': 'twin' }), item('Lamp', { 'Item.label': 'twin' })] }),
      '"Item.label" is an @id',
    ],
    ['an empty key', () => ({ set: item('Lamp', { 'Item.label': '' }) }), "it can't be empty"],
    [
      'one end of an inverse edge',
      (s) => ({ set: item('tome', { 'tome.shelf': { uid: s.shelf } }) }),
      'set "Shelf.books" on the node at its other end',
    ],
    [
      'its other end alone',
      (s) => ({ set: { uid: s.shelf, 'Shelf.books': item('tome', {}) } }),
      'set "tome.shelf" on the node at its other end',
    ],
    [
      'a moved node that its old parent lists',
      (s) => ({ set: { uid: s.book, 'tome.shelf': { uid: s.empty, 'Shelf.books': { uid: s.book } } } }),
      'delete it from "Shelf.books"',
    ],
    [
      'a node taken from its only partner',
      (s) => ({ set: { uid: s.empty, 'Shelf.keeper': { uid: s.clerk, 'Clerk.shelf': { uid: s.empty } } } }),
      'delete it from "Shelf.keeper"',
    ],
    [
      'deleting one end',
      (s) => ({ delete: { uid: s.shelf, 'Shelf.books': { uid: s.book } } }),
      'delete it from "tome.shelf"',
    ],
    [
      'emptying one end',
      (s) => ({ delete: { uid: s.shelf, 'Shelf.books': null } }),
      'delete it from "tome.shelf"',
    ],
    [
      'deleting a node that its parent lists',
      (s) => ({ delete: { uid: s.book } }),
      'delete it from "Shelf.books"',
    ],
    [
      'deleting a parent that its child requires',
      (s) => ({ delete: [{ uid: s.till }, { uid: s.receipt, 'Receipt.till': null }] }),
      '"Receipt.till" is required',
    ],
  ])('refuses %s by name, and writes nothing', async ([, mutationFor, reason]) => {
    const mutation = mutationFor(await stock());
    const before = await database.stored();
    const gateway = database.gatewayWith({});
    const reply = await gateway.post('/run', [
      transaction(set(sample({ 'Sample.text': 'first' })), ['mutate', mutation]),
    ]);
    expect([reply.status, reply.code, reply.message]).toEqual([
      500,
      'INTERNAL_ERROR',
      'The gateway failed unexpectedly.',
    ]);
    const event = await database.zone.sentry.event(reply.traceId);
    expect(event.exception.values[0].value).toContain(reason);
    expect(ownLinesIn(event)[0]).toContain('await tx.mutate(mutation)');
    expect(await database.stored()).toEqual(before);
  });

  test.for([
    'val(x)',
    'uid(x)',
    '[1e3, 2]',
    '_STAR_ALL',
    '*',
    '',
    ' padded ',
    '{"type":"Point","coordinates":[1,2]}',
    'a" .\n_:b <Sample.text> "c" } delete { <0x1> * * . }',
    'back\\slash \\n \\u0041 # \t\r\u0000\u001f\u007f\u0085\u2028\ufeff\ufffd 😀',
  ])('stores the text %j unchanged', async (text) => {
    const uids = await mutate({
      set: sample({ 'Sample.text': text, 'Sample.tags': [text], 'Sample.text|note': text }),
    });
    const { nodes } = await queryDql(
      database.url,
      `{ nodes(func: uid(${uids.new})) { Sample.text @facets Sample.tags } }`,
    );
    expect(nodes).toEqual([{ 'Sample.text': text, 'Sample.text|note': text, 'Sample.tags': [text] }]);
  });

  test('stores every kind of value so that GraphQL reads it back', async () => {
    const uids = await mutate({
      set: sample({
        'Sample.text@hi': 'नमस्ते',
        'Sample.count': -5,
        'Sample.big': { $big: '9007199254740993' },
        'Sample.share': 1e21,
        'Sample.isOn': false,
        'Sample.at': { $date: '2027-01-02T03:04:05.678Z' },
        'Sample.mood': 'BAD',
        'Sample.spot': { type: 'Point', coordinates: [1.5, 2] },
        'Sample.vector': [0.5, 2],
        'Sample.next': { uid: '_:a name, with spaces', 'dgraph.type': ['Sample'], 'Sample.at': '2027-01' },
      }),
    });
    const fields = 'hindi count big share isOn at mood spot { longitude latitude } vector next { id at }';
    expect((await database.direct.graphql(`{ getSample(id: "${uids.new}") { big } }`)).text).toContain(
      '9007199254740993',
    );
    expect(await read(uids.new, fields)).toMatchObject({
      hindi: 'नमस्ते',
      count: -5,
      share: 1e21,
      isOn: false,
      at: '2027-01-02T03:04:05.678Z',
      mood: 'BAD',
      spot: { longitude: 1.5, latitude: 2 },
      vector: [0.5, 2],
      next: { id: uids['a name, with spaces'], at: '2027-01-01T00:00:00Z' },
    });
  });

  test("stores what is outside the GraphQL schema as Dgraph's own JSON does", async () => {
    const node = {
      uid: '_:new',
      'dgraph.type': 'Outsider',
      'out.text': 'a',
      'out.text|since': 3,
      'out.whole': 3,
      'out.part': 0.5,
      'out.isOn': true,
      'out.list': ['x', 'y'],
      'out.list|rank': { 1: 2.5 },
      'out.spot': { type: 'Point', coordinates: [1, 2] },
      'out.edge': [{ 'out.text': 'b', 'out.edge|close': true }],
    };
    const direct = await database.direct.post('/mutate?commitNow=true', { set: node });
    const shown = (uid) =>
      queryDql(
        database.url,
        `{ n(func: uid(${uid})) { dgraph.type out.text @facets out.whole out.part out.isOn out.list @facets out.spot out.edge @facets { out.text } } }`,
      );
    const expected = await shown(direct.json.data.uids.new);
    expect(Object.keys(expected.n[0])).toHaveLength(10);
    expect(await shown((await mutate({ set: node })).new)).toEqual(expected);
  });

  test('a password that it writes is hashed', async () => {
    const name = unique('clerk');
    const { id } = await mutate({
      set: { uid: '_:id', 'dgraph.type': 'Clerk', 'Clerk.name': name, 'Clerk.pin': 'open sesame' },
    });
    expect(
      await dataOf(database.direct, `{ checkClerkPassword(id: "${id}", pin: "open sesame") { name } }`),
    ).toEqual({ checkClerkPassword: { name } });
  });

  test('a node moves, and is deleted, when both ends are written', async () => {
    const s = await stock();
    const shelves = async () =>
      Object.values(
        await dataOf(
          database.direct,
          `{ a: getShelf(id: "${s.shelf}") { books { shelf { id } } } b: getShelf(id: "${s.empty}") { books { shelf { id } } } }`,
        ),
      );
    await mutate({
      delete: { uid: s.shelf, 'Shelf.books': { uid: s.book } },
      set: { uid: s.book, 'tome.shelf': { uid: s.empty, 'Shelf.books': { uid: s.book } } },
    });
    expect(await shelves()).toEqual([{ books: [] }, { books: [{ shelf: { id: s.empty } }] }]);
    await mutate({ delete: [{ uid: s.book }, { uid: s.empty, 'Shelf.books': { uid: s.book } }] });
    expect(await shelves()).toEqual([{ books: [] }, { books: [] }]);
  });

  test.for([
    [
      'writing back an edge and a key that have not changed',
      (s) => ({ set: { uid: s.book, 'Item.sku': s.sku, 'tome.shelf': { uid: s.shelf } } }),
    ],
    [
      "the key of an interface's other member, which is not shared",
      (s) => ({ set: item('Lamp', { 'Item.label': s.label }) }),
    ],
    [
      'a key that its holder gives up',
      (s) => ({
        set: [
          { uid: s.shelf, 'Shelf.code': -s.code },
          { uid: s.empty, 'Shelf.code': s.code },
        ],
      }),
    ],
    [
      'replacing a required value',
      (s) => ({ delete: { uid: s.shelf, 'Shelf.code': null }, set: { uid: s.shelf, 'Shelf.code': -s.code } }),
    ],
    ['deleting a parent with its child', (s) => ({ delete: [{ uid: s.till }, { uid: s.receipt }] })],
    [
      'deleting a field that the schema has lost',
      (s) => ({ delete: { uid: s.sample, 'Sample.colour': null } }),
    ],
    ['repeating the type in an update', (s) => ({ set: { uid: s.shelf, 'dgraph.type': 'Shelf' } })],
    ['deleting a node that is not there', () => ({ delete: { uid: '0x2700' } })],
    ['empty lists', () => ({ set: [], delete: [] })],
  ])('accepts %s', async ([, mutationFor]) => {
    await mutate(mutationFor(await stock()));
    await dataOf(
      database.direct,
      '{ queryShelf { code books { sku shelf { id } } } queryReceipt { till { id } } }',
    );
  });

  test('callers who race to move one node are all served, and leave both ends in step', async () => {
    const stocks = [await stock(), await stock(), await stock()];
    const [{ book }] = stocks;
    const shelves = stocks.flatMap(({ shelf, empty }) => [shelf, empty]);
    const gateway = database.gatewayWith({}, { DGRAPH_TIMEOUT_MS: '60000' });
    await times(30, (n) => resultsOf(gateway, [transaction(['move', book, shelves[n % shelves.length]])]));
    const { queryShelf, getBook } = await dataOf(
      database.direct,
      `{ queryShelf { id books(filter: { id: "${book}" }) { id } } getBook(id: "${book}") { shelf { id } } }`,
    );
    expect(queryShelf.filter(({ books }) => books.length > 0)).toMatchObject([getBook.shelf]);
  });

  test.for([
    ['a field is emptied', (uid) => ({ uid, 'Sample.count': null })],
    ['its node is deleted', (uid) => ({ uid })],
  ])('a value stays that is set in the call in which %s', async ([, deleteOf]) => {
    const { new: uid } = await mutate({ set: sample({ 'Sample.count': -1 }) });
    for (let count = 0; count < TRIES; count++) {
      await mutate({ delete: deleteOf(uid), set: sample({ uid, 'Sample.count': count }) });
      expect(await read(uid, 'count')).toEqual({ count });
    }
  });

  test('of a link to a node and its delete, which overlap, only one commits', async () => {
    for (let round = 0; round < 5; round++) {
      const [{ empty }, meet] = [await stock(), await barrier(2)];
      const link = set({
        ...item('tome', { uid: '_:book' }),
        'tome.shelf': { uid: empty, 'Shelf.books': { uid: '_:book' } },
      });
      const replies = await Promise.all(
        [link, ['mutate', { delete: { uid: empty } }]].map((step) =>
          database.gateway.post('/run', [transaction(step, meet)]),
        ),
      );
      expect(replies.map(({ status }) => status).sort()).toEqual([200, 500]);
      await dataOf(database.direct, '{ queryBook { shelf { code } } }');
    }
  });

  test("a value that Dgraph refuses is the caller's mistake, and no stored value is blamed", async () => {
    await mutate({ set: { 'own.number': 1 } });
    expect((await database.gateway.post('/run', [transaction(set({ 'own.number': 'one' }))])).code).toBe(
      'BAD_INPUT',
    );
  });

  test('deletes one value of a list, or all of them', async () => {
    const s = await stock();
    await mutate({ delete: { uid: s.sample, 'Sample.tags': 'a' } });
    expect(await read(s.sample, 'text tags')).toEqual({ text: 'kept', tags: ['b'] });
    await mutate({ delete: { uid: s.sample, 'Sample.tags': null } });
    expect(await read(s.sample, 'text tags')).toEqual({ text: 'kept', tags: [] });
  });

  test('a check sees the earlier writes of its transaction', async () => {
    const lamp = set(item('Lamp', {}));
    const reply = await database.gateway.post('/run', [transaction(lamp, lamp)]);
    expect((await database.zone.sentry.event(reply.traceId)).exception.values[0].value).toContain(
      'is an @id',
    );
  });

  test('writes and deletes 2,000 nodes with keys and long indexed texts at once', async () => {
    const text = Array.from({ length: 3000 }, () => crypto.randomUUID()).join();
    const lamps = Array.from({ length: 2000 }, (_, n) => item('Lamp', { uid: `_:${n}` }));
    const uids = Object.values(await mutate({ set: [...lamps, sample({ 'Sample.text': text })] }));
    expect(uids).toHaveLength(2001);
    await mutate({ delete: uids.map((uid) => ({ uid })) });
    expect(
      await queryDql(database.url, `{ left(func: uid(${uids})) @filter(has(dgraph.type)) { uid } }`),
    ).toEqual({ left: [] });
  });

  test('ALLOW_INCOMPLETE_WRITES lets a required field be missing', async () => {
    const gateway = database.gatewayWith({}, { ALLOW_INCOMPLETE_WRITES: 'true' });
    expect(await mutate({ set: { uid: '_:new', 'dgraph.type': 'Clerk' } }, gateway)).toHaveProperty('new');
  });
});
