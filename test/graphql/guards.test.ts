import { beforeAll, describe, expect, test } from 'vitest';
import { meaningOf } from '../support/meaning.ts';
import { OK, schemaReply } from '../support/mock-dgraph.ts';
import { useStack } from '../support/stack.ts';
import { BY_SCHEMA, BY_SHAPE, formsOf, LOOK_ALIKES, REMOVALS, SCHEMA, WRITTEN_NULLS } from './guard-cases.ts';

// The limit on cost would refuse a large topK before its guard does.
const SETTINGS = { MAX_COST: '999999999', SENTRY_DSN: '', LOG_REQUESTS: 'false' };

function useGuards(sdl = undefined) {
  const stack = useStack(SETTINGS);
  beforeAll(() => {
    stack.dgraph.schemaAnswer = schemaReply(sdl);
  });
  async function send(body) {
    stack.dgraph.reset();
    const reply = await stack.gateway.post('/graphql', body);
    return [reply, stack.dgraph.calls.map((call) => call.body)];
  }
  return {
    async refuses(body, message, code = 'GRAPHQL_VALIDATION_FAILED') {
      const [reply, sent] = await send(body);
      expect([reply.code, sent], body.query).toEqual([code, []]);
      expect(reply.message, body.query).toMatch(message);
    },
    /** Returns what Dgraph got. */
    async passes(body) {
      const [reply, sent] = await send(body);
      expect([reply.text, sent.length], body.query).toEqual([OK, 1]);
      return sent[0];
    },
  };
}

function testValues(cases, { refuses, passes }) {
  const titled = cases.map(([place, harmful, ...rest]) => [place.field, harmful, place, ...rest]);
  test.for(titled)('%s refuses %s', async ([, harmful, place, harmless, reason]) => {
    for (const body of Object.values(formsOf(place, harmful))) await refuses(body, reason);
    for (const body of Object.values(formsOf(place, harmless))) await passes(body);
  });
}

/** The guards that hold with and without the schema. */
function testCommonGuards(guards) {
  const { refuses, passes } = guards;
  testValues(BY_SHAPE, guards);

  test.for(WRITTEN_NULLS.map(([place, key]) => [place.field, place, key]))(
    '%s has its null left out',
    async ([, place, key]) => {
      for (const body of Object.values(formsOf(place, 'null')))
        expect(meaningOf(await passes(body))).not.toContain(`${key}: null`);
    },
  );

  test('so has @cascade, also on a nested field', async () => {
    const sent = await passes({ query: '{ queryUser { posts @cascade(fields: null) { id } } }' });
    expect(meaningOf(sent)).toBe('{ queryUser { posts @cascade { id } } }');
  });

  test("a variable that is missing from a filter's list counts as a null", async () => {
    const query = 'query ($v: PostFilter) { queryPost(filter: { and: [$v] }) { id } }';
    await refuses(
      { query },
      `In queryPost, a filter's "and" list holds a null, or a variable that is missing.`,
    );
    await passes({ query, variables: { v: { has: 'rank' } } });
  });

  test('a number in a filter may come as text, but only as a decimal', async () => {
    const near = (distance) => ({
      query: 'query ($v: NearFilter) { queryPlace(filter: { spot: { near: $v } }) { id } }',
      variables: { v: { distance, coordinate: { longitude: '1.0', latitude: 1 } } },
    });
    for (const distance of ['0x10', '', '1e999'])
      await refuses(near(distance), 'In queryPlace, filter.spot.near.distance must be a finite number.');
    await passes(near('1e3'));
  });

  test('a document that has passed is guarded again with the next variables', async () => {
    const query = `query ($on: Boolean!, $k: Int!) {
      __typename querySimilarDocById(by: meaning, topK: $k, code: "a") @include(if: $on) { code } }`;
    expect((await passes({ query, variables: { on: false, k: 0 } })).query).not.toContain('topK');
    await passes({ query, variables: { on: true, k: 1 } });
    await refuses(
      { query, variables: { on: true, k: 0 } },
      'In querySimilarDocById, "topK" must be from 1 to 1000000.',
    );
  });

  test('a bad value is refused in a fragment, and in an operation that does not run', async () => {
    const query = `query Fine { queryUser { id } } query Harmful { queryUser { ... on User { ...F } } }
      fragment F on User { posts(filter: { id: [true] }) { id } }`;
    for (const operationName of ['Fine', 'Harmful'])
      await refuses({ query, operationName }, /^In posts, filter.id\[0\] must be an id/i);
  });

  test.for([
    ['deletePost', 'deletePost(filter: { id: $ids })'],
    ['updatePost', 'updatePost(input: { filter: { id: $ids }, set: { rank: 1 } })'],
  ])('%s needs a filter that narrows', async ([name, field]) => {
    const query = `mutation ($ids: [ID!]) { ${field} { numUids } }`;
    const message = `The filter of ${name} comes out empty, so it would hit every node. Look for a variable that is missing or null (ALLOW_UNFILTERED_MUTATIONS).`;
    await refuses({ query }, message, 'UNFILTERED_MUTATION');
    await passes({ query, variables: { ids: ['0x1'] } });
  });

  test('a number to look up by is written into the text, where Dgraph needs it', async () => {
    for (const variables of [{}, { n: 1 }]) {
      const sent = await passes({
        query: 'query ($n: Int = 1) { getTopic(number: $n) { name } }',
        variables,
      });
      expect([meaningOf(sent), sent.variables]).toEqual(['{ getTopic(number: 1) { name } }', undefined]);
    }
  });

  test.for([
    [
      'a default goes as a value',
      'mutation ($t: String = "a") { addPost(input: [{ title: $t }]) { numUids } }',
      'mutation { addPost(input: [{ title: "a" }]) { numUids } }',
    ],
    [
      'a fragment at the root is written out',
      '{ ...F } fragment F on Query { queryPost { id } }',
      '{ queryPost { id } }',
    ],
    [
      'a skipped write is removed',
      'mutation { __typename addPost(input: []) @skip(if: true) { numUids } }',
      'mutation { __typename }',
    ],
    [
      'a repeated write is merged',
      'mutation { addPost(input: []) { numUids } addPost(input: []) { post { id } } }',
      'mutation { addPost(input: []) { numUids post { id } } }',
    ],
    [
      'each operator of a filter holds',
      '{ queryPost(filter: { rank: { gt: 1, le: null, lt: 3 }, or: { has: at } }) { id } }',
      '{ queryPost(filter: { rank: { gt: 1 }, or: [{ has: [at] }], and: [{ rank: { lt: 3 } }] }) { id } }',
    ],
  ])('%s', async ([, query, repaired]) => {
    const sent = await passes({ query });
    expect(meaningOf(sent)).toBe(meaningOf({ query: repaired }));
    expect(sent.query).not.toContain('=');
  });

  test('an operation that does not run is not sent', async () => {
    const query = 'query A { queryUser { id } } query B($id: ID = "0x1") { getPost(id: $id) { id } }';
    expect(meaningOf(await passes({ query, operationName: 'A' }))).toBe('query A { queryUser { id } }');
  });
}

describe('without the schema', () => {
  const guards = useGuards();
  testCommonGuards(guards);

  test('an id of more than one word needs its brackets', async () => {
    await guards.refuses(
      { query: '{ queryPost(filter: { id: "a b" }) { id } }' },
      'In queryPost, filter.id must be a condition, such as { eq: … }, or a list of ids.',
    );
    for (const id of ['["a b"]', '"a-b"'])
      await guards.passes({ query: `{ queryPost(filter: { id: ${id} }) { id } }` });
  });

  test('a date is still not compared with a list', async () => {
    const query = 'query ($at: DateTime) { queryPost(filter: { at: { eq: $at } }) { id } }';
    await guards.refuses(
      { query, variables: { at: ['2020'] } },
      'In queryPost, filter.at.eq must be a plain value.',
    );
    await guards.passes({ query, variables: { at: '2020' } });
  });
});

describe('with the schema', () => {
  const guards = useGuards(SCHEMA);
  const { refuses, passes } = guards;
  testCommonGuards(guards);
  testValues(BY_SCHEMA, guards);

  test.for([
    'addPost(input: { title: "a" })',
    'updatePost(input: { filter: { id: ["0x1"] }, set: { rank: 1 } })',
    'deletePost(filter: { id: ["0x1"] })',
  ])('%s selects its nodes under one alias', async (field) => {
    const message = "In post, a mutation's nodes can be selected under one alias only.";
    for (const second of ['b: post { id }', '... { b: post { id } }'])
      await refuses({ query: `mutation { ${field} { post { id } ${second} } }` }, message);
    await passes({ query: `mutation { ${field} { a: post { id } a: post { rank } numUids n: numUids } }` });
    await passes({ query: `mutation { ${field} { post { a: author { id } b: author { id } } } }` });
    await passes({ query: `mutation { a: ${field} { a: post { id } } b: ${field} { b: post { id } } }` });
  });

  test.for(LOOK_ALIKES)('%s only looks harmful', async (query) => {
    await passes({ query });
  });

  test.for(REMOVALS.map(([place, value]) => [place.field, value, place]))(
    '%s takes %s',
    async ([, value, place]) => {
      const { variable } = formsOf(place, value);
      expect(meaningOf(await passes(variable))).toBe(meaningOf(variable));
    },
  );

  test('a nested object without its required @id is left for Dgraph to refuse', async () => {
    const query = 'mutation { addPost(input: [{ title: "a", author: { name: null } }]) { numUids } }';
    expect(meaningOf(await passes({ query }))).toBe(meaningOf({ query }));
  });
});
