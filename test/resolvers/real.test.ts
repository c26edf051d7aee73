import {
  buildClientSchema,
  executeSync,
  getIntrospectionQuery,
  getNamedType,
  NoUnusedVariablesRule,
  parse,
  specifiedRules,
  validate,
} from 'graphql';
import { beforeAll, describe, expect, test } from 'vitest';
import { Random } from '../fuzz/random.ts';
import { binary, dataOf } from '../real/database.ts';
import { bearer } from '../support/tokens.ts';
import { Draw } from './draw.ts';
import { addEntry, giving, running, useLibrary } from './rig.ts';

const SEED = Number(process.env.RESOLVER_SEED ?? 1);
const OPERATIONS = Number(process.env.RESOLVER_OPERATIONS ?? 400);
const FIELDS =
  'text whole share flag ident mood texts sure report reports outcome outcomes book books sureBook items things memos'.split(
    ' ',
  );
const RULES = specifiedRules.filter((rule) => rule !== NoUnusedVariablesRule);
const ROOMY = { MAX_DEPTH: '30', MAX_ALIASES: '1000', MAX_COST: '999999999', ALLOW_INTROSPECTION: 'true' };

/** Dgraph can't be asked for nothing, so a stored node whose fields are all skipped has its `__typename`. */
const textOf = (data) => JSON.stringify(data).replace(/\{"__typename":"(Book|Lamp|Memo|Shelf)"\}/g, '{}');

describe.skipIf(!binary)('resolvers answer as the executor of graphql-js does', () => {
  const library = useLibrary();
  let api, stored, gateway, ada;

  beforeAll(async () => {
    const node = (name, types, values) => ({ uid: `_:${name}`, 'dgraph.type': types, ...values });
    const ids = await library.store([
      node('ada', 'Memo', { 'Memo.owner': 'ada' }),
      node('bob', 'Memo', { 'Memo.owner': 'bob' }),
      node('shelf', 'Shelf', { 'Shelf.code': 1, 'Shelf.room': 'hall', 'Shelf.books': { uid: '_:emma' } }),
      node('emma', ['Book', 'Item'], {
        'Item.label': 'emma',
        'Book.pages': 474,
        'Book.shelf': { uid: '_:shelf' },
        'Book.notes': [{ uid: '_:ada' }, { uid: '_:bob' }],
      }),
      node('bare', ['Book', 'Item'], { 'Item.label': 'bare' }),
      node('desk', ['Lamp', 'Item'], { 'Item.label': 'desk', 'Lamp.watts': 40 }),
      node('dark', ['Lamp', 'Item'], { 'Item.label': 'dark' }),
      node('dim', ['Lamp', 'Item'], { 'Item.label': 'dim' }),
    ]);
    const item = (__typename, label, more = {}) => ({ __typename, id: ids[label], label, ...more });
    const memo = { __typename: 'Memo', id: ids.ada, owner: 'ada' };
    const emma = item('Book', 'emma', { pages: 474, notes: [memo] });
    emma.shelf = { room: 'hall', books: [emma] };
    stored = {
      Book: [emma, item('Book', 'bare', { notes: [] })],
      Lamp: [item('Lamp', 'desk', { watts: 40 }), item('Lamp', 'dark'), item('Lamp', 'dim')],
      Memo: [memo, { id: ids.bob, isHidden: true }],
    };
    api = buildClientSchema(await dataOf(library.direct, getIntrospectionQuery()), { assumeValid: true });
    gateway = library.serving({}, ROOMY);
    ada = await bearer({ sub: 'ada' });
  });

  /** A resolver's value, with the nodes that the caller may see in place of its references. */
  function looked(value) {
    if (Array.isArray(value)) return value.map(looked);
    if (value?.$error) return new Error(value.$error);
    if (value?.pages === -1) {
      const isMeant = ({ id, label }) => (value.id ? id === value.id : label === value.label);
      return (
        Object.values(stored)
          .flat()
          .find((node) => isMeant(node) && !node.isHidden) ?? null
      );
    }
    return value?.__typename
      ? Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, looked(inner)]))
      : value;
  }

  /** Root fields, each with what graphql-js is to take as its value. Some count the entries that others add. */
  function drawRoots(random, draw, root, run) {
    const prefix = root === 'Mutation' ? 'do_' : '';
    const count = [
      'pick',
      ['graphql', `{ aggregateEntry(filter: { run: { eq: "${run}" } }) { count } }`],
      'aggregateEntry',
      'count',
    ];
    const entries = { count: 0 };
    const others = {
      Query: [
        { name: 'getBook', args: 'label: "emma"', value: () => stored.Book[0] },
        { name: 'queryMemo', args: 'first: 5', value: () => [stored.Memo[0]] },
      ],
      Mutation: [
        {
          name: 'addEntry',
          args: `input: { run: "${run}" }`,
          fixed: '{ numUids }',
          value: () => ({ numUids: 1 }),
          adds: true,
        },
        { name: 'do_whole', args: running(addEntry(run), count), value: () => entries.count, adds: true },
      ],
    };
    const roots = Array.from({ length: 1 + random.below(4) }, (_, index) => {
      const name = prefix + random.pick(FIELDS);
      const value = draw.value(api.getType(root).getFields()[name].type);
      const chosen = random.chance(0.35)
        ? random.pick(others[root])
        : { name, args: giving(value), value: () => looked(value) };
      return { ...chosen, key: `r${index}` };
    });
    return { roots, entries };
  }

  test(`for ${OPERATIONS} random operations`, { timeout: 60_000 + OPERATIONS * 200 }, async () => {
    const random = new Random(SEED);
    const seen = { operations: 0, withErrors: 0, withoutData: 0, withReferences: 0, withWrites: 0 };
    while (seen.operations < OPERATIONS) {
      const [draw, run] = [new Draw(random, api, stored), `run ${seen.operations}`];
      const root = random.chance(0.3) ? 'Mutation' : 'Query';
      const { roots, entries } = drawRoots(random, draw, root, run);
      const occurrences = [...roots, ...random.some(roots, random.below(3))].map(
        ({ key, name, args, fixed }) => {
          const { type } = api.getType(root).getFields()[name];
          const text = `${key}: ${name}(${args}) ${draw.condition()} ${fixed ?? draw.selections(getNamedType(type))}`;
          return random.chance(0.2)
            ? draw.wrapped(root, `{ ${text} ${random.pick(['', '__typename'])} }`)
            : text;
        },
      );
      const body = `{ ${occurrences.join('\n')} } ${draw.fragments.join('\n')}`;
      const variables = ['$yes: Boolean!', '$no: Boolean = false'].filter((each) =>
        body.includes(each.split(':')[0]),
      );
      const query = `${root.toLowerCase()} ${variables.length > 0 ? `(${variables})` : ''} ${body}`;
      const document = parse(query);
      if (validate(api, document, RULES).length > 0) continue;

      const expected = executeSync({
        schema: api,
        document,
        variableValues: { yes: true },
        fieldResolver(source, _args, _context, { fieldName, path }) {
          if (path.prev) return source[fieldName];
          const { value, adds } = roots.find(({ key }) => key === path.key);
          entries.count += Number(adds === true);
          return value();
        },
      });
      const { json, text } = await gateway.graphql(query, { yes: true }, ada);
      // As text, so that the order counts.
      expect(textOf(json.data), `${query}\n${text}`).toBe(textOf(expected.data));
      const pathsOf = ({ errors = [] }) => errors.map(({ path }) => path.join('.')).sort();
      // Once `data` is null, graphql-js says nothing of the fields that it has not reached.
      expect(pathsOf(json), `${query}\n${text}`).toEqual(
        expected.data ? pathsOf(expected) : expect.arrayContaining(pathsOf(expected)),
      );
      if (root === 'Mutation') expect(await library.countEntries(run), query).toBe(entries.count);

      seen.operations++;
      seen.withErrors += Number(json.errors !== undefined);
      seen.withoutData += Number(json.data === null);
      seen.withReferences += Number(text.includes('"emma"'));
      seen.withWrites += Number(entries.count > 1);
    }
    for (const [kind, count] of Object.entries(seen)) expect(count, kind).toBeGreaterThan(4);
  });
});
