import { expect, test } from 'vitest';
import { examine } from './examine.ts';

const A = 'type A { id: ID! s: String }';
const named = (name, stored, fields = 'id: ID! s: String') =>
  `type ${name} @dgraph(type: "${stored}") { ${fields} }`;
const withQuery = (field) => `${A} type Query { ${field} @lambda }`;
const closing = (...places) => {
  const rules = {};
  for (const [type, field] of places.map((place) => place.split('.'))) {
    const rule = { [type === 'Mutation' ? 'write' : 'read']: 'nobody' };
    rules[type] = field ? { fields: { ...rules[type]?.fields, [field]: rule } } : rule;
  }
  return rules;
};

test.for([
  ['a first rename', A, named('B', 'A'), ['A', 'Query.queryA'], []],
  ['a type whose rule is renamed at once', A, named('B', 'A'), ['B'], ['A']],
  [
    'root fields whose rules are renamed at once',
    A,
    named('B', 'A'),
    ['Query.queryB', 'Mutation.addB'],
    ['Query.queryA', 'Mutation.addA'],
  ],
  ['a second rename', named('B', 'A'), named('C', 'A'), ['Query.queryB'], ['Query.queryB']],
  [
    'a second rename, with both names',
    named('B', 'A'),
    named('C', 'A'),
    ['Query.queryB', 'Query.queryC'],
    [],
  ],
  [
    "a field's name that is used again",
    A,
    'type A { id: ID! t: String @dgraph(pred: "A.s") s: String @dgraph(pred: "other") }',
    ['A.s'],
    ['A.s'],
  ],
  ["a type's name that is used again", A, `${named('B', 'A')} ${named('A', 'Other')}`, ['A'], ['A']],
  ['a custom field', withQuery('report: A'), withQuery('summary: A'), ['Query.report'], ['Query.report']],
  ['a custom field that only goes', withQuery('report: A'), withQuery('count: Int'), ['Query.report'], []],
  ['an ID', A, 'type A { key: ID! s: String }', ['A.id'], ['A.id']],
  ['a union', `${A} union U = A`, `${A} union V = A`, ['U'], ['U']],
  ['a rename without a rule', A, named('B', 'A'), ['Query.other'], []],
])('%s', async ([, stored, schema, closed, unguarded]) => {
  const { findings } = await examine({ stored, schema, options: { rules: closing(...closed) } });
  expect(findings.flatMap(({ name, place }) => (name === 'unguarded_rename' ? place : []))).toEqual(
    unguarded,
  );
});
