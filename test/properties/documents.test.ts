import * as fc from 'fast-check';
import { buildSchema, executeSync, parse, validate } from 'graphql';
import { expect, test } from 'vitest';
import { parseExact } from '../../src/base/json.ts';
import { parseSettings } from '../../src/config/settings.ts';
import { Schema } from '../../src/graphql/api/schema.ts';
import { analyseDocument } from '../../src/graphql/document/document.ts';
import { judge, toOperation } from '../../src/graphql/judge.ts';
import { parseSchema } from '../../src/graphql/schema/parse.ts';

const judged = (text, variables, schema, vars = {}, options = {}) => {
  const { settings } = parseSettings(
    { DGRAPH_URL: 'http://a.invalid', LIMITS_MODE: 'report', ...vars },
    false,
  );
  const document = analyseDocument(text, Infinity);
  return { document, settings, verdict: judge(document, { variables }, settings, schema, options) };
};

const RUNS = { seed: 20261220, numRuns: 300 };
const FRAGMENTS = 4;

/** Selections that may spread the fragments from `firstFragment` on, so that there are no cycles. */
function selections(firstFragment, field, depth = 2) {
  const inner = depth > 0 && selections(firstFragment, field, depth - 1);
  const kinds = [field(undefined)];
  if (inner) kinds.push(field(inner), fc.record({ inline: inner }));
  if (firstFragment < FRAGMENTS)
    kinds.push(fc.record({ spread: fc.integer({ min: firstFragment, max: FRAGMENTS - 1 }) }));
  return fc.array(fc.oneof(...kinds), { minLength: 1, maxLength: 3 });
}

const documentsOf = (field) =>
  fc.record({
    root: selections(0, field),
    fragments: fc.tuple(...Array.from({ length: FRAGMENTS }, (_, index) => selections(index + 1, field, 1))),
  });

function write(list, used = new Set()) {
  const written = list.map(({ head, inner, inline, spread }) => {
    if (spread !== undefined) return used.add(spread) && `... F${spread}`;
    return inline ? `... ${write(inline, used)}` : `${head}${inner ? ` ${write(inner, used)}` : ''}`;
  });
  return `{ ${written.join(' ')} }`;
}

function writeDocument({ root, fragments }, header, closing) {
  const used = new Set();
  let text = `${header} ${write(root, used)} ${closing}`;
  for (const index of used) text += ` fragment F${index} on A ${write(fragments[index], used)}`;
  return text;
}

/** The naive way: every fragment written out wherever it is used. */
function expand(list, fragments) {
  return list.flatMap((selection) => {
    if (selection.spread !== undefined) return expand(fragments[selection.spread], fragments);
    if (selection.inline) return { inline: expand(selection.inline, fragments) };
    return { ...selection, inner: selection.inner && expand(selection.inner, fragments) };
  });
}

const fieldsOf = (list = []) =>
  list.flatMap((selection) => (selection.inline ? fieldsOf(selection.inline) : selection));

/** Adds up over the fields, of which those with one key count as one. */
function sum(list, measure) {
  const merged = [...Map.groupBy(fieldsOf(list), ({ head }) => head).values()].map((same) => ({
    ...same[0],
    inner: same[0].inner && same.flatMap(({ inner }) => inner),
  }));
  return merged.reduce((total, field) => total + measure(field), 0);
}

test('tokens, depth, aliases and cost agree with a naive expansion', async () => {
  const FIRSTS = [undefined, 3, -2, 0, '$ n'];
  const field = (inner) =>
    fc
      .record({ index: fc.nat(FIRSTS.length - 1), inner: inner ?? fc.constant(undefined) })
      .map(({ index, inner }) => {
        const first = inner && FIRSTS[index];
        const call = inner ? `items${first === undefined ? '' : ` ( first : ${first} )`}` : 'id';
        return {
          first,
          inner,
          isAliased: index > 0,
          head: index > 0 ? `${inner ? 'x' : 'y'}${index} : ${call}` : call,
        };
      });

  await fc.assert(
    fc.property(documentsOf(field), fc.constantFrom(5, 0, null), (model, n) => {
      const header = 'query ( $ n : Int ) { uses ( n : $ n ) getA ( id : 1 )';
      const expanded = expand(model.root, model.fragments);
      const aliasesOf = (list) => sum(list, ({ isAliased, inner }) => isAliased + aliasesOf(inner));
      const depthOf = (list) => Math.max(0, ...fieldsOf(list).map(({ inner }) => 1 + depthOf(inner)));
      const costOf = (list) =>
        sum(list, ({ first, inner }) =>
          inner ? (Math.abs(first === '$ n' ? n : first) || 10) * (1 + costOf(inner)) : 0,
        );

      const text = writeDocument(model, header, ' }');
      const reported = [];
      const { verdict } = judged(
        text,
        { n },
        new Schema(parseSchema('type A { id: ID! items: [A] }')),
        { UNBOUNDED_LIST_SIZE: '10', MAX_DEPTH: '1' },
        { mayBeOutdated: true, onReported: ({ message }) => reported.push(message) },
      );
      expect(reported[0]).toContain(`is ${1 + depthOf(expanded)} levels deep`);
      expect(verdict.usage).toMatchObject({
        tokens: `${header} ${write(expanded)} }`.split(' ').length,
        aliases: aliasesOf(expanded),
        cost: 1 + costOf(expanded),
      });
    }),
    RUNS,
  );
});

test('the print is valid, has no fragment or condition, and gives what graphql-js gives for the original', async () => {
  const sdl = 'type A { id: ID! a: Int, b: Int, x: A, y: A }';
  const oracle = buildSchema(`${sdl} type Query { getA(id: ID!): A }`);
  const node = { a: 1, b: 2, x: () => node, y: () => node };
  const condition = fc.constantFrom(
    '',
    '',
    '@skip(if: $p)',
    '@include(if: $q)',
    '@skip(if: true)',
    '@skip(if: $q) @include(if: $p)',
  );
  // Each selection set keeps a field, since an empty one is given a `__typename`.
  const field = (inner) =>
    fc
      .record({
        name: inner ? fc.constantFrom('x', 'y') : fc.constantFrom('a', 'b', 'c: a'),
        condition,
        inner: inner?.map((list) => [...list, { head: 'b' }]) ?? fc.constant(undefined),
      })
      .map((choice) => ({ ...choice, head: `${choice.name} ${choice.condition}` }));

  await fc.assert(
    fc.property(documentsOf(field), fc.record({ p: fc.boolean(), q: fc.boolean() }), (model, variables) => {
      const header =
        'query ($p: Boolean!, $q: Boolean!) { getA(id: 1) { b a @skip(if: $p) @include(if: $q) ...';
      const text = writeDocument(model, header, '} }');
      const run = (source, variableValues) =>
        JSON.stringify(
          executeSync({ schema: oracle, document: parse(source), rootValue: { getA: node }, variableValues }),
        );
      const { verdict, settings } = judged(text, variables, new Schema(parseSchema(sdl)));
      const printed = toOperation(verdict, settings);
      expect([validate(oracle, parse(printed.text)), run(printed.text, printed.variables)]).toEqual([
        [],
        run(text, variables),
      ]);
      expect(printed.text).not.toMatch(/\.\.\.|@/);
    }),
    RUNS,
  );
});

test('a first of up to UNBOUNDED_LIST_SIZE never costs more than none', async () => {
  const schema = new Schema(
    parseSchema(`type A { id: ID! up: A down: [A] @hasInverse(field: up) pals: [A] foes: [A] parts: [B] }
      type B { id: ID! up: A down: [A] pals: [A] foes: [A] parts: [B] }`),
  );
  const small = fc.integer({ min: 1, max: 100 });
  const step = fc.record({
    name: fc.constantFrom('down', 'pals', 'foes', 'parts', 'up'),
    first: fc.option(fc.oneof(small, fc.constant(500)), { freq: 2 }),
    filter: fc.constantFrom('', '', '', 'filter: { id: [1, 2, 3] }'),
    directive: fc.constantFrom(...Array(9).fill(''), '@cascade'),
  });
  const costOf = (steps) => {
    const fields = steps.reduceRight((inner, { name, first, filter, directive }, index) => {
      const page = first && (name !== 'up' || index === 0) ? `first: ${first}` : '';
      return `{ ${index ? name : 'queryA'}(${page} ${filter}) ${directive} ${inner} }`;
    }, '{ id }');
    return judged(fields, {}, schema).verdict.usage.cost;
  };
  await fc.assert(
    fc.property(fc.array(step, { minLength: 1, maxLength: 6 }), fc.nat(), small, (steps, place, first) => {
      const withFirst = (value) =>
        steps.with(place % steps.length, { ...steps[place % steps.length], first: value });
      expect(costOf(withFirst(first))).toBeLessThanOrEqual(costOf(withFirst(null)));
    }),
    { ...RUNS, numRuns: 3000 },
  );
});

test('JSON with respelled numbers is read as JSON.parse reads it, but for their digits', async () => {
  const spelled = ['1.0', '-0', '1E3', '9007199254740993', '0.10'].map((digits) => JSON.rawJSON(digits));
  await fc.assert(
    fc.property(
      fc.jsonValue(),
      fc.constantFrom(...spelled),
      fc.constantFrom('', '\t\r '),
      (value, number, gap) => {
        const whole = { ['__proto__']: [number, value], value, 'a"\\': number };
        expect(JSON.stringify(parseExact(JSON.stringify(whole, null, gap)))).toBe(JSON.stringify(whole));
      },
    ),
    RUNS,
  );
});
