import { createHash } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { barrier, proxyTo } from '../handlers/proxy.ts';
import { ownLinesIn } from '../handlers/rig.ts';
import { addEntry, giving, LIBRARY, running, useLibrary } from '../resolvers/rig.ts';
import { CLIENT_NAMES, CLIENTS } from '../subscriptions/clients.ts';
import { browserTrace } from '../support/sentry.ts';
import { startServer } from '../support/server.ts';
import { forThisTest, unique } from '../support/stack.ts';
import { bearer } from '../support/tokens.ts';
import { binary, dataOf } from './database.ts';

const BIG = '9007199254740993';
const ODD_LABELS = ['val(x)', 'a"b\\', ' ', '0x1', '😀', '$a', ''];
const book = (name, more = {}) => ({
  uid: `_:${name}`,
  'dgraph.type': ['Book', 'Item'],
  'Item.label': name,
  ...more,
});
const lamp = (name, watts = undefined) => ({
  ...book(name),
  'dgraph.type': ['Lamp', 'Item'],
  'Lamp.watts': watts,
});
const memo = (owner) => ({
  uid: `_:${owner}`,
  'dgraph.type': 'Memo',
  'Memo.owner': owner,
  'Memo.secret': 's',
});
const outline = ({ json }) => json.errors?.map(({ path, extensions }) => [path?.join('.'), extensions?.code]);

describe.skipIf(!binary)('a resolver, on a real Dgraph', () => {
  const library = useLibrary();
  const { zone } = library;
  const callsOf = async ({ traceId }) =>
    (await zone.sentry.trace(traceId)).spans.filter(({ op }) => op?.startsWith('db.graphql'));
  let gateway, ids, ada;

  beforeAll(async () => {
    const shelf = { 'dgraph.type': 'Shelf', 'Shelf.code': BIG, 'Shelf.books': { uid: '_:emma' } };
    ids = await library.store([
      book('emma', {
        'Book.pages': 474,
        'Book.big': BIG,
        'Book.shelf': shelf,
        'Book.notes': [memo('ada'), memo('bob')],
      }),
      book('twin'),
      { ...lamp('twin', 5), uid: '_:twinLamp' },
      lamp('broken'),
      lamp('desk', 40),
      lamp('dark'),
      { 'dgraph.type': 'Vault', 'Vault.number': 1, 'Vault.gold': 10 },
      { 'dgraph.type': 'Vault', 'Vault.number': 2 },
    ]);
    for (const label of ODD_LABELS.slice(1, -1))
      await dataOf(
        library.direct,
        'mutation ($label: String!) { addBook(input: { label: $label }) { numUids } }',
        { label },
      );
    gateway = library.serving();
    ada = await bearer({ sub: 'ada' });
  });

  describe('its arguments', () => {
    const echo = `echo(${running(['kindsOf', ['input']])}`;
    const inputOf = async (client, query, variables = undefined) => {
      const { steps, ...input } = JSON.parse((await dataOf(client, query, variables)).echo);
      return input;
    };

    test('have one form, however they were spelled, and what was left out stays out', async () => {
      const query = `query ($big: Int64, $note: String, $wish: Wish!) {
        ${echo}, big: ${BIG}, id: 5, at: null, wish: { big: $big, note: $note, shares: 1.50 }, wishes: [$wish])
      }`;
      const wish = { big: '12', shares: ['2.5', null], mood: 'BAD', note: null };
      expect(await inputOf(gateway, query, { big: `-${BIG}`, wish })).toEqual({
        big: `${BIG}n`,
        id: '5',
        at: null,
        wish: { big: `-${BIG}n`, shares: [1.5] },
        wishes: [{ big: 12, shares: [2.5, null], mood: 'BAD', note: null }],
      });
    });

    test('are converted for its input schema', async () => {
      const typed = library.serving({ changed: [{ field: 'Query.echo', input: 'converted' }] });
      expect(await inputOf(typed, `{ ${echo}, big: 5, at: "2027-01-02") }`)).toEqual({
        big: '5n',
        at: '2027-01-02T00:00:00.000Z',
      });
    });
  });

  describe('its value', () => {
    test.for([
      ['big', { $big: BIG }, BIG],
      ['big', BIG, BIG],
      ['when', { $date: '2027-01-02' }, '"2027-01-02T00:00:00.000Z"'],
      ['when', '2027-01-02T03:04:05.123456789+05:30', '"2027-01-02T03:04:05.123456789+05:30"'],
      ['when', '2027-01-02', '"2027-01-02T00:00:00.000Z"'],
      ['text', '"\n\u2028', '"\\"\\n\u2028"'],
    ])('for %s, %o is sent as %s', async ([field, value, json]) => {
      const reply = await gateway.graphql(`{ __proto__: ${field}(${giving(value)}) }`);
      expect(reply.text).toBe(`{"data":{"__proto__":${json}}}`);
    });

    test.for([
      ['big', 2 ** 53, 'big: a value that is no Int64'],
      ['big', { $big: String(2n ** 63n) }, 'big: a value that is no Int64'],
      ['when', 'tomorrow', 'when: a value that is no DateTime'],
      ['when', { $: 'invalidDate' }, 'when: a value that is no DateTime'],
      ['texts', 'abc', 'texts: a value that is no list'],
      ['report { title }', { count: 1 }, 'report.title: null, which is required'],
      ['reports { count }', [{ $promise: {} }], 'reports: a promise that it did not await'],
      [
        'outcome { __typename }',
        { title: 'a' },
        'outcome: an object without the __typename of a member of Outcome',
      ],
      [
        'things { __typename }',
        [{ __typename: 'Shelf', code: 1 }],
        'things: an object without the __typename',
      ],
      ['book { pages }', { uid: '0x1' }, 'book: a reference without a valid id or label'],
      ['book { pages }', '0x1', 'book: a value that is no object, in place of a Book'],
      [
        'items { id }',
        [{ label: 'twin' }],
        'items: a reference that fits several types, without a __typename',
      ],
    ])('for %s, %o is masked, and its issue says why', async ([selection, value, cause]) => {
      const reply = await gateway.graphql(`{ ${selection.replace(/^\w+/, `$&(${giving(value)})`)} }`);
      expect([reply.status, reply.code, reply.message]).toEqual([
        200,
        'INTERNAL_ERROR',
        'The gateway failed unexpectedly.',
      ]);
      const { exception } = await zone.sentry.event(reply.traceId);
      expect(exception.values[0].value).toContain(`A resolver returned the wrong value for ${cause}`);
    });

    test('is refused once it is too large, however little Dgraph has sent', async () => {
      await library
        .store(book('x'.repeat(20_000), { uid: '_:long' }))
        .then((uids) => Object.assign(ids, uids));
      const query = 'query ($steps: String) { books(steps: $steps) { label } }';
      const steps = JSON.stringify([['value', Array(1000).fill({ id: ids.long })]]);
      const reply = await gateway.graphql(query, { steps });
      expect([reply.json.data, reply.code]).toEqual([{ books: null }, 'RESULT_TOO_LARGE']);
    });
  });

  describe('its references', () => {
    test('are read in one call, each in its place, and only their keys count', async () => {
      const list = [
        { label: 'emma', pages: 1 },
        { id: ids.desk },
        { id: ids.emma.toUpperCase() },
        null,
        { id: 'no uid' },
        { id: '0x0' },
        { label: 'nothing' },
        { id: String(BigInt(ids.twin)), label: 'emma' },
      ];
      const reply = await gateway.graphql(`{ books(${giving(list)}) { key: label pages } }`);
      const emma = { key: 'emma', pages: 474 };
      expect(reply.json).toEqual({
        data: { books: [emma, null, emma, null, null, null, null, { key: 'twin', pages: null }] },
      });
      expect(await callsOf(reply)).toMatchObject([{ name: 'references of Query.books' }]);
    });

    test('keep the digits of an Int64, in a key and in a value', async () => {
      const list = [{ code: { $big: BIG } }, { code: BIG }, { code: { $big: '9007199254740992' } }];
      const { text } = await gateway.graphql(`{ shelves(${giving(list)}) { code books { big } } }`);
      const shelf = `{"code":${BIG},"books":[{"big":${BIG}}]}`;
      expect(text).toBe(`{"data":{"shelves":[${shelf},${shelf},null]}}`);
    });

    test('take any text as a key', async () => {
      const { books } = await dataOf(
        gateway,
        `{ books(${giving(ODD_LABELS.map((label) => ({ label })))}) { label } }`,
      );
      expect(books.map((each) => each?.label)).toEqual([undefined, ...ODD_LABELS.slice(1, -1), undefined]);
    });

    test("are read as the caller, under Dgraph's @auth", async () => {
      const memos = [{ id: ids.bob, owner: 'bob', secret: 'leaked' }, { id: ids.ada }];
      const query = `{
        memos(${giving(memos)}) { owner secret }
        things(${giving(memos)}) { ... on Memo { owner } }
        report(${giving({ book: { label: 'emma' } })}) { book { notes { owner } } }
      }`;
      expect(await dataOf(gateway, query)).toEqual({
        memos: [null, null],
        things: [null, null],
        report: { book: { notes: [] } },
      });
      expect((await gateway.graphql(query, undefined, ada)).json.data).toEqual({
        memos: [null, { owner: 'ada', secret: 's' }],
        things: [null, { owner: 'ada' }],
        report: { book: { notes: [{ owner: 'ada' }] } },
      });
    });

    test("have Dgraph's errors in their own places", async () => {
      const list = ['dark', 'desk', 'nothing', 'broken', 'dark'].map((label) => ({ label }));
      const reply = await gateway.graphql(`{\n items(${giving(list)}) {\n ... on Lamp { w: watts } } }`);
      expect(reply.json.data).toEqual({ items: [null, { w: 40 }, null, null, null] });
      expect(outline(reply)).toEqual([0, 3, 4].map((at) => [`items.${at}.w`, 'DGRAPH_INCOMPLETE_DATA']));
      expect(reply.json.errors[0].locations).toEqual([{ line: 3, column: 16 }]);
    });

    test('are read by get where @generate has switched the query off, but not in a list', async () => {
      const fields = [3, 2, 1].map((number) => `v${number}: vault(${giving({ number })}) { gold }`);
      const reply = await gateway.graphql(`{ ${fields} }`);
      expect(reply.json.data).toEqual({ v3: null, v2: null, v1: { gold: 10 } });
      expect(outline(reply)).toEqual([['v2.gold', 'DGRAPH_INCOMPLETE_DATA']]);
      const { exception } = await zone.sentry.event((await gateway.graphql('{ vaults { gold } }')).traceId);
      expect(exception.values[0].value).toContain('Vault in a list, which takes queryVault');
    });

    test('share one limit on what is read, also in a batch, and a large reply below it is whole', async () => {
      const { wide } = await library.store(book('y'.repeat(30_000), { uid: '_:wide' }));
      const labels = Array.from({ length: 20 }, (_, at) => `l${at}: label`);
      const entry = { query: `{ book(${giving({ id: wide })}) { ${labels} } }` };
      const { json } = await library
        .serving({}, { MAX_ALIASES: '500' })
        .post('/graphql', Array(10).fill(entry));
      const whole = json.filter(({ data }) => data.book?.l19.length === 30_000);
      const refused = json.filter(({ errors }) => errors?.[0].extensions.code === 'RESULT_TOO_LARGE');
      expect(whole.length + refused.length).toBe(10);
      expect(refused.length).toBeGreaterThanOrEqual(4);
      expect((await gateway.post('/graphql', entry)).json.data.book.l19).toHaveLength(30_000);
    });

    test("arrive whole at 3 MB, as Dgraph's own fields beside them do", async () => {
      const label = Array.from({ length: 6000 }, (_, at) => String(at).padStart(5, 'z')).join('');
      const { huge } = await library.store(book(label, { uid: '_:huge' }));
      const selection = `{ ${Array.from({ length: 100 }, (_, at) => `l${at}: label`)} }`;
      const client = library.serving({}, { MAX_ALIASES: '500' });
      for (const field of [`book(${giving({ id: huge })})`, `flag book: getBook(id: "${huge}")`]) {
        const labels = Object.values((await dataOf(client, `{ ${field} ${selection} }`)).book);
        expect([labels.length, labels.every((each) => each === label)]).toEqual([100, true]);
      }
    });

    test.for([
      ['a stored node', 'items', { label: 'dark' }, '{ ... on Lamp { watts } }'],
      ['an AppError', 'reports', { $error: 'NO' }, '{ title }'],
    ])('count the error of %s with its path, each time', async ([, field, value, selection]) => {
      const reply = await gateway.graphql(
        `{ ${'a'.repeat(50_000)}: ${field}(${giving(Array(100).fill(value))}) ${selection} }`,
      );
      expect([reply.code, reply.json.errors.length]).toEqual(['RESULT_TOO_LARGE', 1]);
    });

    test('count their selection once for each type and key, against the size of the request', async () => {
      const small = library.serving({}, { MAX_BODY_BYTES: '10000' });
      const codeOf = async (field) =>
        (await small.graphql(`{ ${field} { ${'a'.repeat(8000)}: label } }`)).code;
      expect([await codeOf('books'), await codeOf('items')]).toEqual([undefined, 'TOO_COSTLY']);
    });

    test('take __typename and a text under one name, as Dgraph does', async () => {
      const query = `{ things(${giving([{ label: 'emma' }])}) { ... on Book { x: __typename } ... on Memo { x: secret } } }`;
      expect(await dataOf(gateway, query)).toEqual({ things: [{ x: 'Book' }] });
    });

    test('follow @cascade, arguments and aggregates as any node does', async () => {
      const list = giving([{ label: 'twin' }, { label: 'emma' }]);
      const query = `{
        all: books(${list}) @cascade { label pages }
        some: books(${list}) @cascade(fields: "label") { label shelf { booksAggregate { count } books(first: 1) { tally } } }
      }`;
      expect(await dataOf(gateway, query)).toEqual({
        all: [null, { label: 'emma', pages: 474 }],
        some: [
          { label: 'twin', shelf: null },
          { label: 'emma', shelf: { booksAggregate: { count: 1 }, books: [{ tally: 7 }] } },
        ],
      });
    });

    test('make an error where a missing node is required, which after a write says that it was applied', async () => {
      const missing = `sureBook(${giving({ label: 'nothing' })}) { id }`;
      const read = await gateway.graphql(`{ ${missing} }`);
      expect([read.json.data, outline(read)]).toEqual([null, [['sureBook', 'NOT_FOUND']]]);
      expect(await library.issuesOf(read)).toEqual([]);
      expect((await gateway.graphql(`mutation { do_${missing} }`)).code).toBe('MUTATION_RESULT_UNAVAILABLE');
    });

    test('that cannot be read after a write give MUTATION_RESULT_UNAVAILABLE', async () => {
      const broken = await forThisTest(
        startServer(async ({ url, method, headers, bytes }, response) => {
          if (String(bytes).includes('queryBook')) return response.writeHead(500).end();
          const init = {
            method,
            headers: { 'content-type': headers['content-type'] },
            body: method === 'POST' ? bytes : undefined,
          };
          response.end(await (await fetch(library.url + url, init)).text());
        }),
      );
      const [client, run] = [library.serving({}, { DGRAPH_URL: broken.url }), unique('run')];
      const reply = await client.graphql(
        `mutation { do_book(${running(addEntry(run), ['value', { label: 'emma' }])}) { id } }`,
      );
      expect(outline(reply)).toEqual([['do_book', 'MUTATION_RESULT_UNAVAILABLE']]);
      expect(await library.countEntries(run)).toBe(1);
      const read = await client.graphql(`{ book(${giving({ label: 'emma' })}) { id } text(${giving('a')}) }`);
      expect([read.json.data, read.code]).toEqual([
        { book: null, text: 'a' },
        expect.stringMatching(/^DGRAPH_/),
      ]);
    });
  });

  describe('an operation that is refused writes nothing', () => {
    const emma = giving({ label: 'emma' });
    const admin = { hasClaim: ['role', 'admin'] };
    const rule = (type, field) => ({ rules: { [type]: { fields: { [field]: { read: admin } } } } });

    test.for([
      ['access', { changed: [{ field: 'Mutation.do_flag', access: admin }] }, 'do_flag', 'FORBIDDEN'],
      [
        'access that is not true',
        { changed: [{ field: 'Mutation.do_flag', access: 'truthy' }] },
        'do_flag',
        'FORBIDDEN',
      ],
      [
        'access that throws',
        { changed: [{ field: 'Mutation.do_flag', access: 'throwing' }] },
        'do_flag',
        'INTERNAL_ERROR',
      ],
      ['input', {}, `a: reserve(${giving('a')}) b: reserve(${giving('a')}, count: 11)`, 'BAD_INPUT'],
      [
        'a rule on the field',
        { rules: { Mutation: { fields: { do_flag: { write: admin } } } } },
        'do_flag',
        'FORBIDDEN',
      ],
      [
        'a rule on its type',
        { rules: { Book: { read: admin } } },
        `do_book(${emma}) { __typename }`,
        'FORBIDDEN',
      ],
      ['a rule on a selection', rule('Book', 'pages'), `do_book(${emma}) { p: pages }`, 'FORBIDDEN'],
      ['a rule on a member', rule('Lamp', 'label'), 'do_items { label }', 'FORBIDDEN'],
      [
        'a rule on a remote field',
        rule('Report', 'title'),
        'do_outcome { ... on Titled { title } }',
        'FORBIDDEN',
      ],
      [
        'a rule below a remote field',
        rule('Book', 'pages'),
        'do_report { inner { book { pages } } }',
        'FORBIDDEN',
      ],
      [
        'a rule on a filter',
        rule('Shelf', 'room'),
        'do_book { shelf(filter: { has: room }) { code } }',
        'FORBIDDEN',
      ],
      ['a guard', {}, 'deleteEntry(filter: {}) { numUids }', 'UNFILTERED_MUTATION'],
      ['the depth', {}, `do_report ${'{ inner '.repeat(20)} { title ${'}'.repeat(21)}`, 'TOO_DEEP'],
      ['the cost', {}, 'do_shelves { books(first: 1000000) { notes(first: 1000000) { id } } }', 'TOO_COSTLY'],
      [
        'fields of unlike types',
        {},
        'do_things { ... on Book { x: pages } ... on Lamp { x: watts } }',
        'GRAPHQL_VALIDATION_FAILED',
      ],
      [
        'unlike fields further down',
        {},
        'do_outcome { ... on Report { x: book { y: pages } } ... on Book { x: shelf { y: room } } }',
        'GRAPHQL_VALIDATION_FAILED',
      ],
      [
        'another field on an interface',
        {},
        'do_things { ... on Item { x: label } ... on Memo { x: owner } }',
        'GRAPHQL_VALIDATION_FAILED',
      ],
      ['a wrong name', {}, 'do_report { colour }', 'GRAPHQL_VALIDATION_FAILED'],
      [
        'a name that the schema option lacks',
        { schema: LIBRARY },
        'do_book { colour }',
        'GRAPHQL_VALIDATION_FAILED',
      ],
      [
        'a field that is no @lambda',
        { changed: [{ field: 'Mutation.addLamp' }] },
        'addLamp(input: []) { numUids }',
        'INTERNAL_ERROR',
      ],
    ])('for %s', async ([, options, last, code]) => {
      const run = unique('run');
      const query = `mutation { do_text(${running(addEntry(run), ['value', 'a'])}) addEntry(input: { run: "${run}" }) { numUids } ${last} }`;
      const reply = await library.serving(options).graphql(query, undefined, ada);
      expect([reply.code, reply.json.data], reply.text).toEqual([code, undefined]);
      expect(await library.countEntries(run)).toBe(0);
    });

    test('and says what the caller can do about it', async () => {
      const query = `mutation { ... { reserve(${giving('a')}, count: 0) } }`;
      expect((await gateway.graphql(query)).json.errors).toMatchObject([
        { message: 'Sign in to call Mutation.reserve.', extensions: { code: 'UNAUTHENTICATED' } },
      ]);
      expect((await gateway.graphql(query, undefined, ada)).json.errors).toMatchObject([
        {
          locations: [{ line: 1, column: 18 }],
          extensions: { code: 'BAD_INPUT', fields: [{ field: 'count' }] },
        },
      ]);
    });

    test("but a closed query, or a hidden key, doesn't close a resolver that names such nodes", async () => {
      const rules = { Query: { fields: { queryBook: { read: 'nobody' } } }, ...rule('Book', 'label').rules };
      expect(await dataOf(library.serving({ rules }), `{ book(${emma}) { pages } }`)).toEqual({
        book: { pages: 474 },
      });
    });

    test('and a type that has no key is named in the issue', async () => {
      const { exception } = await zone.sentry.event((await gateway.graphql('{ keyless { n } }')).traceId);
      expect(exception.values[0].value).toMatch(
        /^The resolver Query.keyless does not fit the schema: .* neither an ID nor/,
      );
    });
  });

  describe("beside Dgraph's fields", () => {
    test('it is never sent to Dgraph, and other lambdas still are', async () => {
      library.lambdaCalls.length = 0;
      expect(await dataOf(gateway, `{ elsewhere text(${giving('ours')}) }`)).toEqual({
        elsewhere: 'from the lambda server',
        text: 'ours',
      });
      expect(library.lambdaCalls).toEqual(['Query.elsewhere']);
    });

    test('it is refused while the schema is unknown', async () => {
      const { dgraph, isolate } = await zone.database('type Query {');
      const client = isolate({}, { resolvers: [{ field: 'Query.text' }] });
      expect((await client.graphql('{ ...F } fragment F on Query { t: text }')).code).toBe(
        'UNREADABLE_SCHEMA',
      );
      expect(dgraph.calls).toEqual([]);
    });

    test('the resolvers of a query run at the same time', async () => {
      const waiting = running(await barrier(3), ['value', 'met']);
      expect(
        await dataOf(gateway, `{ a: text(${waiting}) b: text(${waiting}) c: text(${waiting}) }`),
      ).toEqual({
        a: 'met',
        b: 'met',
        c: 'met',
      });
    });

    test.for([
      ['fails', 'a: addEntry(input: [{ run: "", key: "k" }, { run: "", key: "k" }]) { numUids }'],
      ['is denied', 'a: addMemo(input: { owner: "bob" }) { numUids }'],
    ])("the rest of a mutation is skipped after a field of Dgraph's %s", async ([, first]) => {
      const run = unique('run');
      const query = `mutation { ${first} b: do_text(${running(addEntry(run))}) c: addEntry(input: { run: "${run}" }) { numUids } }`;
      const { json } = await gateway.graphql(query, undefined, ada);
      expect(json.data).toEqual({ a: null, b: null, c: null });
      expect(json.errors.slice(-2)).toMatchObject(
        ['b', 'c'].map((key) => ({
          path: [key],
          message: `Mutation ${key} was not executed because of a previous error.`,
        })),
      );
      expect(await library.countEntries(run)).toBe(0);
    });

    test('a conflict belongs to its own field, and the write before it stands', async () => {
      const ABORTED =
        '{"errors":[{"message":"Transaction has been aborted. Please retry","extensions":{"code":"ErrorInvalidRequest"}}],"data":null}';
      const { url } = await proxyTo(library.url, (name, pass) => (name === 'commit' ? ABORTED : pass()));
      const run = unique('run');
      const query = `mutation { addEntry(input: { run: "${run}" }) { numUids } do_text(${running(addEntry(run))}) }`;
      const reply = await library
        .serving({}, { DGRAPH_URL: url, DGRAPH_TIMEOUT_MS: '1500' })
        .graphql(query, undefined, ada);
      expect(reply.json.data).toEqual({ addEntry: { numUids: 1 }, do_text: null });
      expect(outline(reply)).toEqual([['do_text', 'TRANSACTION_CONFLICT']]);
    });

    test('it is never cached, and its writes clear the cache', async () => {
      const run = unique('run');
      const count = `aggregateEntry(filter: { run: { eq: "${run}" } }) { count }`;
      const documents = {
        Plain: `query Plain { ${count} }`,
        Mixed: `query Mixed { text(${running(['header', 'x-word'])}) }`,
      };
      const cache = Object.fromEntries(
        Object.entries(documents).map(([name, document]) => [name, { document, ttl: 60 }]),
      );
      const client = library.serving({ cache });
      for (const word of ['a', 'b'])
        expect((await client.graphql(documents.Mixed, undefined, { 'x-word': word })).json.data).toEqual({
          text: word,
        });
      await expect
        .poll(async () => (await client.graphql(documents.Plain)).headers.get('cache-status'))
        .toMatch(/hit/);
      await dataOf(client, `mutation { do_text(${running(addEntry(run), ['value', ''])}) }`);
      expect(await dataOf(client, documents.Plain)).toEqual({ aggregateEntry: { count: 1 } });
    });

    test('a mutation runs to its end after its caller has hung up', async () => {
      const [run, controller] = [unique('run'), new AbortController()];
      const hangUp = await forThisTest(
        startServer((_request, response) => {
          controller.abort();
          response.end();
        }),
      );
      const query = `mutation { a: do_text(${running(['fetch', hangUp.url])}) b: do_text(${running(addEntry(run), ['value', ''])}) addEntry(input: { run: "${run}" }) { numUids } }`;
      const init = {
        method: 'POST',
        headers: { ...ada, 'content-type': 'application/json' },
        body: JSON.stringify({ query }),
      };
      await expect(gateway.request('/graphql', { ...init, signal: controller.signal })).rejects.toThrow();
      await expect.poll(() => library.countEntries(run)).toBe(2);
    });
  });

  describe('its handler', () => {
    test('gives the caller an AppError whole, and masks anything else', async () => {
      const refuse = running([
        'refuse',
        'SOLD_OUT',
        'None left.',
        { status: 409, details: { left: { $big: BIG } } },
      ]);
      const reply = await gateway.graphql(
        `{ a: text(${refuse}) b: text(${running(['crash', 'a secret'])}) }`,
      );
      expect([reply.status, outline(reply)]).toEqual([
        200,
        [
          ['a', 'SOLD_OUT'],
          ['b', 'INTERNAL_ERROR'],
        ],
      ]);
      expect(reply.text).toContain(`"details":{"left":${BIG}}`);
      expect(reply.text).not.toContain('a secret');
      expect(ownLinesIn(await zone.sentry.event(reply.traceId))[0]).toBe('throw new TypeError(message);');
    });

    test('cannot write for a field of Query', async () => {
      const run = unique('run');
      for (const step of [addEntry(run), ['graphql', `mutation { do_text(${running(addEntry(run))}) }`]]) {
        const { exception } = await zone.sentry.event(
          (await gateway.graphql(`{ text(${running(step)}) }`)).traceId,
        );
        expect(exception.values[0].value).toContain('The resolver of a Query field tried to write');
      }
      expect(await library.countEntries(run)).toBe(0);
    });

    test('calls others, which keep their access and their errors, four deep at most', async () => {
      const call = (query) => ['caught', ['graphql', query, {}, { skipRules: true }]];
      const steps = [
        call('mutation { reserve(steps: "[]") }'),
        call(`{ text(${running(['refuse', 'NO', 'No.'])}) }`),
      ];
      expect((await gateway.post('/run', steps)).json).toEqual(['UNAUTHENTICATED', 'AppError']);

      const reply = await gateway.graphql(`{ text(${running(['recurse'])}) }`);
      const { exception } = await zone.sentry.event(reply.traceId);
      expect(exception.values[0].value).toBe('Resolvers called one another more than 4 deep.');
      expect((await zone.sentry.trace(reply.traceId)).byOp('handler')).toHaveLength(4);
    });

    test('in a job, throws where @auth would hide a node without a word', async () => {
      const run = async (query) =>
        (await gateway.post('/job', { steps: [['graphql', query]] })).json.thrown?.code;
      expect(await run(`{ book(${giving({ label: 'emma' })}) { id } }`)).toBeUndefined();
      expect(await run('{ memos { id } }')).toBe('INTERNAL_ERROR');
      expect(await run(`{ flag(${running(['graphql', '{ queryMemo { id } }'], ['value', true])}) }`)).toBe(
        'INTERNAL_ERROR',
      );
    });

    test('has a span of its own, with all that it does below it', async () => {
      const outside = await forThisTest(startServer((_request, response) => response.end()));
      const inner = running(['fetch', outside.url], ['span', 'inner work']);
      const steps = running(
        addEntry('traced'),
        ['graphql', `{ texts(${inner}) }`],
        ['value', { label: 'emma' }],
      );
      const { traceId, headers } = browserTrace();
      await gateway.graphql(`mutation Buy { a: do_book(${steps}) { id } b: do_flag }`, undefined, headers);
      await expect.poll(() => zone.sentry.spansOf(traceId).some(({ op }) => op === 'own')).toBe(true);
      const { spans } = await zone.sentry.trace(traceId);
      const lineOf = (span) => {
        const parent = spans.find(({ span_id }) => span_id === span.parent_span_id);
        return [...(parent ? lineOf(parent) : []), span.op === 'handler' ? span.name : span.op];
      };
      expect(spans.map((span) => lineOf(span).slice(1).join(' > '))).toEqual(
        expect.arrayContaining([
          'Mutation.do_book > handler.transaction > db.dql.commit',
          'Mutation.do_book > handler.graphql > Query.texts > http.client',
          'Mutation.do_book > handler.graphql > Query.texts > own',
          'Mutation.do_book > db.graphql.query',
          'Mutation.do_flag',
        ]),
      );
    });
  });

  describe('it works', () => {
    const caller = ['pick', ['caller'], 'subject'];
    const fields = `memos(steps: $steps) { owner } text(${running(caller)})`;
    const QUERY = `query Mine($steps: String) { ${fields} }`;
    const data = { memos: [{ owner: 'ada' }], text: 'ada' };
    const variables = () => ({ steps: JSON.stringify([['value', [{ id: ids.ada }]]]) });

    test('by GET, but for a mutation', async () => {
      const get = (query) =>
        gateway.request(
          `/graphql?${new URLSearchParams({ query, variables: JSON.stringify(variables()) })}`,
          { headers: ada },
        );
      expect((await get(QUERY)).json).toEqual({ data });
      expect((await get('mutation { do_text }')).status).toBe(405);
    });

    test('in a batch, where each entry is judged by itself', async () => {
      const batch = [{ query: QUERY, variables: variables() }, { query: 'mutation { reserve(count: 0) }' }];
      expect((await gateway.post('/graphql', batch, ada)).json).toMatchObject([
        { data },
        { errors: [{ extensions: { code: 'BAD_INPUT' } }] },
      ]);
    });

    test.for(CLIENT_NAMES)('through %s', async (name) => {
      const { subscribe } = CLIENTS[name](gateway, { headers: ada });
      await subscribe(QUERY, variables()).reaches(data);
      const run = unique('run');
      await subscribe(`mutation { reserve(${running(addEntry(run), caller)}) }`).reaches({ reserve: 'ada' });
      expect(await library.countEntries(run)).toBe(1);
      expect((await subscribe('subscription { text }').failure()).extensions.code).toBe(
        'GRAPHQL_VALIDATION_FAILED',
      );
    });

    test('as a trusted and as a persisted document', async () => {
      const trusting = library.serving({ trustedDocuments: { manifest: { mine: QUERY } } });
      expect(
        (await trusting.post('/graphql', { documentId: 'mine', variables: variables() }, ada)).json,
      ).toEqual({ data });
      const extensions = {
        persistedQuery: { version: 1, sha256Hash: createHash('sha256').update(QUERY).digest('hex') },
      };
      await gateway.post('/graphql', { query: QUERY, extensions });
      expect((await gateway.post('/graphql', { extensions, variables: variables() }, ada)).json).toEqual({
        data,
      });
    });

    test("in a named route's document, where it keeps its access, and an AppError its status", async () => {
      const route = (path, steps) => ({
        method: 'POST',
        path,
        graphql: `mutation { reserve(${running(steps)}) }`,
      });
      const client = library.serving({
        routes: [
          route('/who', caller),
          route('/late', ['refuse', 'SOLD_OUT', 'None left.', { status: 409 }]),
        ],
      });
      expect((await client.post('/who', {}, ada)).json).toEqual({ reserve: 'ada' });
      expect((await client.post('/who', {})).status).toBe(401);
      const late = await client.post('/late', {}, ada);
      expect([late.status, late.code, late.json.errors[0].locations]).toEqual([409, 'SOLD_OUT', undefined]);
    });
  });
});
