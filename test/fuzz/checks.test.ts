import { expect, test } from 'vitest';
import { compareEffects } from './checks/same-effect.ts';
import { readerOf } from './reading.ts';
import { CHECKS } from './run.ts';
import { layoutOf } from './schemas/layout.ts';

// A run that finds nothing proves something only if its checks can fail.

const SDL = `
  interface Named { id: ID! code: String @id(interface: true) }
  type User implements Named { name: String! nick: String card: Card @hasInverse(field: user) }
  type Card implements Named { user: User! }`;
const read = readerOf(SDL, {});

const USER = { 'dgraph.type': ['Named', 'User'], 'User.name': ['a'], 'User.card': [{ uid: '0x2' }] };
const CARD = { 'dgraph.type': ['Card', 'Named'], 'Card.user': [{ uid: '0x1' }] };
const BEFORE = { '0x1': USER, '0x2': CARD };
const update = (patch) =>
  `mutation { updateUser(input: { filter: { id: "0x1" }, set: ${patch} }) { numUids } }`;
const NICK = update('{ nick: "b" }');

function dumpOf(nodes) {
  const texts = ([cell, values]) => [cell, values.map((value) => JSON.stringify(value))];
  return new Map(Object.entries(nodes).map(([uid, node]) => [uid, new Map(Object.entries(node).map(texts))]));
}

function findingsOf(query, changed, readErrors = []) {
  const write = {
    layout: layoutOf(SDL),
    request: { deletes: query.includes('delete') },
    writes: read({ query, variables: '{}' }),
    before: dumpOf(BEFORE),
    after: dumpOf({ ...BEFORE, ...changed }),
    readErrors,
  };
  return CHECKS.ofWrite.flatMap((check) => check(write));
}

test('a write that does what it says gives no finding', () => {
  expect(findingsOf(NICK, { '0x1': { ...USER, 'User.nick': ['b'] } })).toEqual([]);
});

test.for([
  ['a node loses a required value: User.name', { '0x1': { ...USER, 'User.name': [] } }],
  ['a node loses a required edge: Card.user', { '0x2': { ...CARD, 'Card.user': [] } }],
  ['a new node lacks a required value: User.name', { '0x3': { 'dgraph.type': ['User'] } }],
  ['an edge leads to a node of another type: User.card', { '0x2': USER }],
  ['a node belongs to no member of its interface: Named', { '0x3': { 'dgraph.type': ['Named'] } }],
  ['an edge leads to no node: User.card', { '0x2': {} }],
  [
    'two nodes have one key: Named.code',
    { '0x1': { ...USER, 'Named.code': ['k'] }, '0x2': { ...CARD, 'Named.code': ['k'] } },
  ],
  [
    'the reading missed a value set on a node that exists: User.name',
    { '0x1': { ...USER, 'User.name': ['b'] } },
  ],
  ['the reading missed a removed value: User.card', { '0x1': { ...USER, 'User.card': [] } }],
  ['the reading missed a new node: "Card","Named"', { '0x3': CARD }],
  ['the reading missed a value on a new node: Card.user', { '0x3': CARD }],
  ['the reading missed a deleted node: "Card","Named"', { '0x2': {} }],
])('it is a breach when %s', ([breach, changed]) => {
  expect(findingsOf(NICK, changed)).toContainEqual({ breach });
});

test('a read that fails is a breach, also when the dump looks sound', () => {
  expect(findingsOf(NICK, {}, ['Error coercing value'])).toEqual([
    { breach: 'a later read fails: Error coercing value' },
  ]);
});

test('what only the stored data decides is a limit', () => {
  const deleted = { '0x1': {}, '0x2': { ...CARD, 'Card.user': [] } };
  expect(findingsOf('mutation { deleteUser(filter: { id: "0x1" }) { msg } }', deleted)).toEqual([
    { limit: 'a delete takes the node of a required edge' },
  ]);
  const displaced = {
    '0x1': { ...USER, 'User.card': [{ uid: '0x3' }] },
    '0x2': { ...CARD, 'Card.user': [] },
    '0x3': CARD,
  };
  expect(findingsOf(update('{ card: {} }'), displaced)).toEqual([
    { limit: 'a link takes the node of a required edge from the one that had it' },
  ]);
});

test.for([
  ['repaired', { n: [1] }, {}],
  ['repaired', { n: [1] }, { n: [5] }],
  ['different', {}, { n: [5] }],
  ['different', { n: [1] }, { n: [2] }],
  ['different', { n: [1], other: [1] }, {}],
])('it counts as %s when the gateway stores %j and Dgraph %j', ([verdict, ours, theirs]) => {
  const stored = (values) => dumpOf({ '0x1': { 'dgraph.type': ['T'], ...values } });
  expect(compareEffects(stored({ n: [5] }), stored(ours), stored(theirs), new Set(['n']))).toBe(verdict);
});

test.for([
  ['different', { n: [1] }, false],
  ['repaired', { n: [1] }, true],
  ['different', {}, true],
])('it counts as %s when a new node gets %j for a 2, and a second write is %s', ([verdict, ours, isTwo]) => {
  const added = (values) => dumpOf({ '0x1': { 'dgraph.type': ['T'], ...values } });
  expect(compareEffects(new Map(), added(ours), added({ n: [2] }), new Set(['n']), isTwo)).toBe(verdict);
});
