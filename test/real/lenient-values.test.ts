import { describe, expect, test } from 'vitest';
import { queryDql } from '../../cli/dgraph/admin.ts';
import { openEvents } from '../subscriptions/clients.ts';
import { binary, dataOf, REFUSED, useDatabase } from './database.ts';

const SCHEMA = `
  enum Stage { DRAFT DONE }
  type Item { k: String! @id score: Float marks: [Float] tags: [String] isDone: Boolean stages: [Stage] parts: [Item] n: Int @default(add: { value: "7" }) }
  type Query {
    above(least: Float!): [Item] @withSubscription
      @custom(dql: "query q($least: float) { above(func: has(Item.score)) @filter(ge(Item.score, $least)) { k: Item.k } }")
  }`;
const ADD = 'mutation ($in: [AddItemInput!]!) { addItem(input: $in) { numUids } }';
const UPDATE = 'mutation ($in: UpdateItemInput!) { updateItem(input: $in) { numUids } }';

describe.skipIf(!binary)('values that a real Dgraph reads in its own way', () => {
  const database = useDatabase(SCHEMA);
  const read = async (k, fields) =>
    (await database.direct.graphql(`{ getItem(k: "${k}") { ${fields} } }`)).json.data.getItem;

  test('a Float of twenty digits without a point is stored, although Dgraph alone fails on it', async () => {
    const write = 'mutation { addItem(input: [{ k: "large", score: 99999999999999999999 }]) { numUids } }';
    const body = `{"query":"${ADD}","variables":{"in":[{"k":"large","score":99999999999999999999}]}}`;
    expect((await database.direct.post('/graphql', body)).text).toContain('value out of range');
    expect((await database.gateway.graphql(write)).json.errors).toBeUndefined();
    expect(await read('large', 'score')).toEqual({ score: 1e20 });
  });

  test("a subscription's own query takes such a Float too", async () => {
    const query = 'subscription { above(least: 999999999999999999999) { k } }';
    const events = await openEvents(database.gateway, query, database.gateway.fixedHeaders);
    await expect.poll(() => events.text).toContain('data: {"data":{"above":[]}}');
  });

  test('an enum value in the wrong letter case can be removed, but not written', async () => {
    await database.direct.graphql(ADD, { in: [{ k: 'cased', stages: ['done', 'DRAFT'] }] });
    const update = (verb) =>
      database.gateway.graphql(UPDATE, {
        in: { filter: { k: { eq: 'cased' } }, [verb]: { stages: ['done'] } },
      });
    expect((await update('set')).code).toBe(REFUSED);
    expect((await update('remove')).json).toEqual({ data: { updateItem: { numUids: 1 } } });
    expect(await read('cased', 'stages')).toEqual({ stages: ['DRAFT'] });
  });

  const removeScore = (k, score) =>
    database.gateway.graphql(UPDATE, { in: { filter: { k: { eq: k } }, remove: { score } } });

  test.for(['inf', '-Infinity'])('the stored Float %j can be removed', async (score) => {
    await dataOf(database.direct, ADD, { in: [{ k: score, score }] });
    const count = async () =>
      (await queryDql(database.url, '{ all(func: has(Item.score)) { uid } }')).all.length;
    const before = await count();
    expect((await removeScore(score, score)).json).toEqual({ data: { updateItem: { numUids: 1 } } });
    expect(await count()).toBe(before - 1);
  });

  // For the empty text, Dgraph would take away whatever is stored.
  test.for(['', 'x', '1,5', 'NaN', '1e999'])('to remove the Float %j is refused', async (score) => {
    await dataOf(database.direct, ADD, { in: [{ k: `odd ${score}`, score: 1 }] });
    expect((await removeScore(`odd ${score}`, score)).code).toBe(REFUSED);
    expect(await read(`odd ${score}`, 'score')).toEqual({ score: 1 });
  });

  test.for(['0.0', '-0.0', '0e0'])('to remove %s takes only the zero away', async (zero) => {
    await dataOf(database.direct, ADD, { in: [{ k: zero, score: 1.5, marks: [0, 2.5] }] });
    const input = `{ filter: { k: { eq: "${zero}" } }, remove: { score: ${zero}, marks: [${zero}] } }`;
    const update = `mutation { updateItem(input: ${input}) { item { score marks } } }`;
    expect(await dataOf(database.gateway, update)).toEqual({
      updateItem: { item: [{ score: 1.5, marks: [2.5] }] },
    });
  });

  test('an empty text or false in a remove takes every value away, as it does directly', async () => {
    await dataOf(database.direct, ADD, { in: [{ k: 'full', tags: ['a', 'b'], isDone: true }] });
    const remove = { tags: [''], isDone: false };
    await dataOf(database.gateway, UPDATE, { in: { filter: { k: { eq: 'full' } }, remove } });
    expect(await read('full', 'tags isDone')).toEqual({ tags: [], isDone: null });
  });

  test('in place of a list, a word needs no quotes and an enum value may have them', async () => {
    await dataOf(
      database.gateway,
      'mutation { addItem(input: [{ k: "bare", tags: word, stages: "DONE" }]) { numUids } }',
    );
    expect(await read('bare', 'tags stages')).toEqual({ tags: ['word'], stages: ['DONE'] });
  });

  test('a node that is named twice is the same node, when a variable with a default is left out in one place', async () => {
    const write = `mutation ($n: Int) {
      addItem(input: [{ k: "twice", score: 1 }, { k: "whole", parts: [{ k: "twice", score: 1, n: $n }] }]) { numUids } }`;
    expect((await database.direct.graphql(write, {})).text).toContain('duplicate XID found');
    expect((await database.gateway.graphql(write, {})).json.errors).toBeUndefined();
    expect(await read('whole', 'parts { k n }')).toEqual({ parts: [{ k: 'twice', n: 7 }] });
  });
});
