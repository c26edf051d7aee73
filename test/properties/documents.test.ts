import * as fc from 'fast-check';
import { buildSchema, executeSync, parse, validate } from 'graphql';
import { expect, test } from 'vitest';
import { parseExact } from '../../src/base/json.ts';
import { costOf } from '../../src/graphql/cost/estimate.ts';
import { analyseDocument } from '../../src/graphql/document/document.ts';
import { writeOperation } from '../../src/graphql/document/rewriting.ts';
import { withFlatRoot } from '../../src/graphql/document/root-fields.ts';
import { resolveVariables, responseKeyOf } from '../../src/graphql/document/values.ts';
import { planOf } from '../../src/graphql/reading/plan.ts';
import { Reading } from '../../src/graphql/reading/reading.ts';
import { GuessedSchema } from '../../src/graphql/schema/guessed.ts';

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

function writeDocument({ root, fragments }, header) {
  const used = new Set();
  let text = `${header} ${write(root, used)}`;
  for (const index of used) text += ` fragment F${index} on Query ${write(fragments[index], used)}`;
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
const sum = (list, measure) => fieldsOf(list).reduce((total, field) => total + measure(field), 0);
const depthOf = (list) => Math.max(0, ...fieldsOf(list).map(({ inner }) => 1 + depthOf(inner)));
const aliasesOf = (list) => sum(list, ({ isAliased, inner }) => isAliased + aliasesOf(inner));

test('the analysis agrees with a naive expansion', () => {
  const field = (inner) =>
    fc
      .record({
        isAliased: fc.boolean(),
        first: fc.constantFrom(3, -2, 0, '$ n', undefined),
        inner: inner ?? fc.constant(undefined),
      })
      .map((choice) => ({
        ...choice,
        head: `${choice.isAliased ? 'x : ' : ''}queryItems${choice.first === undefined ? '' : ` ( first : ${choice.first} )`}`,
      }));

  fc.assert(
    fc.property(documentsOf(field), fc.constantFrom(5, 0, null), (model, n) => {
      const header = 'query ( $ n : Int )';
      const expanded = expand(model.root, model.fragments);
      const naiveCost = (list) =>
        sum(list, ({ first, inner }) =>
          inner ? (Math.abs(first === '$ n' ? n : first) || 10) * (1 + naiveCost(inner)) : 0,
        );

      const document = analyseDocument(writeDocument(model, header), Infinity);
      const [{ definition, shape }] = document.operations;
      const variables = resolveVariables(definition, { n });
      const schema = new GuessedSchema([]);
      const reading = new Reading(schema, planOf(schema, definition, document.fragments), variables);
      const { nodes: cost } = costOf(reading, {
        UNBOUNDED_LIST_SIZE: 10,
        LIST_FIELDS: [],
      });
      expect({ tokens: document.tokens, depth: shape.depth, aliases: shape.aliases, cost }).toEqual({
        tokens: `${header} ${write(expanded)}`.split(' ').length,
        depth: depthOf(expanded),
        aliases: aliasesOf(expanded),
        cost: naiveCost(expanded),
      });
    }),
    RUNS,
  );
});

test('a rewritten root is valid, flat, and gives what graphql-js gives for the original', () => {
  const schema = buildSchema('type Query { a: Int, b: Int, x: Query, y: Query }');
  const rootValue = { a: 1, b: 2, x: () => rootValue, y: () => rootValue };
  const condition = fc.constantFrom(
    '',
    '',
    '@skip(if: $p)',
    '@include(if: $q)',
    '@skip(if: true)',
    '@skip(if: $q) @include(if: $p)',
  );
  const field = (inner) =>
    fc
      .record({
        name: inner ? fc.constantFrom('x', 'y') : fc.constantFrom('a', 'b', 'c: a'),
        condition,
        inner: inner ?? fc.constant(undefined),
      })
      .map((choice) => ({ ...choice, head: `${choice.name} ${choice.condition}` }));

  fc.assert(
    fc.property(
      documentsOf(field),
      fc.record({ p: fc.boolean(), q: fc.boolean() }),
      (model, variableValues) => {
        const text = writeDocument(model, 'query ($p: Boolean!, $q: Boolean!)');
        const run = (source) =>
          JSON.stringify(executeSync({ schema, document: parse(source), rootValue, variableValues }));
        const { operations, fragments } = analyseDocument(text, Infinity);
        const [{ definition }] = operations;
        const variables = resolveVariables(definition, variableValues);
        const flat = withFlatRoot(definition, fragments, variables);
        const fields = flat.selectionSet.selections;
        expect(fields.map(responseKeyOf)).toEqual(Object.keys(JSON.parse(run(text)).data));
        if (flat === definition || fields.length === 0) return;

        const rewritten = writeOperation(flat, fragments, variables);
        expect([validate(schema, parse(rewritten)), run(rewritten)]).toEqual([[], run(text)]);
        const roots = parse(rewritten).definitions[0].selectionSet.selections;
        expect(roots.map(({ kind, directives = [] }) => [kind, directives])).toEqual(
          fields.map(() => ['Field', []]),
        );
      },
    ),
    RUNS,
  );
});

test('a chain of fragments that only spread each other is given up at the limit', () => {
  const link = (index, times) => `fragment F${index} on A { ${`...F${index + 1} `.repeat(times)}}`;
  const chain = Array.from({ length: 120 }, (_, index) => link(index, index < 40 ? 2 : 1));
  // Walking all of its 2^40 branches would never end.
  const text = `{ a { ...F0 } } ${chain.join(' ')} fragment F120 on A { id }`;
  expect(() => analyseDocument(text, Infinity)).toThrow(/500000 comparisons/);
});

test('JSON with respelled numbers is read as JSON.parse reads it, but for their digits', () => {
  const spelled = ['1.0', '-0', '1E3', '9007199254740993', '0.10'].map((digits) => JSON.rawJSON(digits));
  fc.assert(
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
