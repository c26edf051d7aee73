import { parse, print } from 'graphql';
import { describe, expect, test } from 'vitest';
import { OK } from '../support/mock-dgraph.ts';
import { useStack } from '../support/stack.ts';
import { BY_SCHEMA, BY_SHAPE, formsOf, LOOK_ALIKES, REMOVALS, SCHEMA, WRITTEN_NULLS } from './guard-cases.ts';

// The limit on cost would refuse a large topK before its guard does.
const SETTINGS = { MAX_COST: '999999999', SENTRY_DSN: '', LOG_REQUESTS: 'false' };

function useGuards(vars) {
  const stack = useStack({ ...SETTINGS, ...vars });
  async function send(body) {
    stack.dgraph.reset();
    const reply = await stack.gateway.post('/graphql', body);
    return [reply, stack.dgraph.calls.map((call) => call.body)];
  }
  return {
    async refuses(body, message, code = 'GRAPHQL_VALIDATION_FAILED') {
      const [reply, sent] = await send(body);
      expect([reply.code, reply.message, sent], body.query).toEqual([code, message, []]);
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
    for (const body of Object.values(formsOf(place, harmful)))
      await refuses(body, `In ${place.name}, ${reason}.`);
    for (const body of Object.values(formsOf(place, harmless))) await passes(body);
  });
}

/** The guards that hold with and without the schema. */
function testCommonGuards(guards) {
  const { refuses, passes } = guards;
  testValues(BY_SHAPE, guards);

  test.for(WRITTEN_NULLS.map(([place, key]) => [place.field, place, key]))(
    '%s takes a null only in a variable',
    async ([, place, key]) => {
      const { literal, variable } = formsOf(place, 'null');
      await refuses(literal, `In ${place.name}, a filter's "${key}" can't be written as null: leave it out.`);
      await passes(variable);
    },
  );

  test('so does @cascade, also on a nested field', async () => {
    await refuses(
      { query: '{ queryUser { posts @cascade(fields: null) { id } } }' },
      'In posts, the "fields" of @cascade must be a list of names.',
    );
    await passes({
      query: 'query ($v: [String]) { queryUser { posts @cascade(fields: $v) { id } } }',
      variables: { v: null },
    });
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
      await refuses(near(distance), 'In queryPlace, a distance must be a finite number.');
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

  test('the operation that runs is guarded, and a field in its fragments', async () => {
    const query = `query Fine { queryUser { id } } query Harmful { queryUser { ... on User { ...F } } }
      fragment F on User { posts(filter: { id: [true] }) { id } }`;
    await passes({ query, operationName: 'Fine' });
    await refuses({ query, operationName: 'Harmful' }, 'In posts, the filter on "id" takes a list of ids.');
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

  test.for([
    [
      'a default goes as a value',
      'mutation ($t: String = "a") { addPost(input: { title: $t }) { numUids } }',
      'mutation ($t: String!) { addPost(input: { title: $t }) { numUids } }',
      { t: 'a' },
    ],
    [
      'a default that is a number to look up by is written in its place',
      'query ($n: Int = 1) { getTopic(number: $n) { name } }',
      '{ getTopic(number: 1) { name } }',
    ],
    [
      'the default of topK is no such number',
      'query ($k: Int = 2) { querySimilarDocById(by: meaning, topK: $k, code: "a") { code } }',
      'query ($k: Int!) { querySimilarDocById(by: meaning, topK: $k, code: "a") { code } }',
      { k: 2 },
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
  ])('%s', async ([, query, repaired, variables = {}]) => {
    const sent = await passes({ query });
    expect(print(parse(sent.query))).toBe(print(parse(repaired)));
    expect(sent.variables ?? {}).toMatchObject(variables);
  });

  test('an operation that does not run loses its defaults too', async () => {
    const query = 'query A { queryUser { id } } query B($id: ID = "0x1") { getPost(id: $id) { id } }';
    expect((await passes({ query, operationName: 'A' })).query).not.toContain('0x1');
  });
}

describe('without the schema', () => {
  const guards = useGuards({});
  testCommonGuards(guards);

  test('a date is still not compared with a list', async () => {
    const query = 'query ($at: DateTime) { queryPost(filter: { at: { eq: $at } }) { id } }';
    await guards.refuses(
      { query, variables: { at: ['2020'] } },
      `In queryPost, "at" can't be compared with a list or an object.`,
    );
    await guards.passes({ query, variables: { at: '2020' } });
  });
});

describe('with the schema', () => {
  const guards = useGuards({ FIXTURE: 'withOptions', OPTIONS: JSON.stringify({ schema: SCHEMA }) });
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
    expect(await passes({ query })).toEqual({ query });
  });

  test.for(REMOVALS.map(([place, value]) => [place.field, value, place]))(
    '%s takes %s',
    async ([, value, place]) => {
      const { variable } = formsOf(place, value);
      expect(await passes(variable)).toEqual(variable);
    },
  );

  test('a nested object without its required @id is left for Dgraph to refuse', async () => {
    const query = 'mutation { addPost(input: { title: "a", author: { name: null } }) { numUids } }';
    expect(await passes({ query })).toEqual({ query });
  });
});
