import { beforeAll, describe, expect, test } from 'vitest';
import { EMPTY_FILTERS, REAL_FILTERS, updateWith } from '../fixtures/filters.ts';
import { realDgraphUrl, unique, useStack } from '../support/stack.ts';

async function direct(query, variables = undefined) {
  const init = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query, variables }),
  };
  const response = await fetch(`${realDgraphUrl}/graphql`, init);
  const text = await response.text();
  return { text, headers: response.headers, ...JSON.parse(text) };
}

describe.skipIf(!realDgraphUrl)('each trap is there in a real Dgraph, and not through the gateway', () => {
  const stack = useStack({ DGRAPH_URL: realDgraphUrl });
  beforeAll(async () => {
    await direct(
      'mutation { deleteItem(filter: {}) { numUids } addItem(input: [{ label: "one" }, { label: "two" }, { touched: 0 }]) { numUids } }',
    );
  });

  test.for(EMPTY_FILTERS)('the filter in %s %s hits every node', async ([definitions, filter, variables]) => {
    expect((await direct(updateWith(definitions, filter), variables)).data.updateItem.numUids).toBe(3);
    expect((await stack.gateway.graphql(updateWith(definitions, filter), variables)).code).toBe(
      'UNFILTERED_MUTATION',
    );
  });

  test.for(REAL_FILTERS)('the filter in %s %s does not', async ([definitions, filter, variables]) => {
    expect(
      (await stack.gateway.graphql(updateWith(definitions, filter), variables)).json.data.updateItem.numUids,
    ).toBeLessThan(3);
  });

  test('after one request with a default for its filter, the filter can be left out altogether', async () => {
    await direct(updateWith('($f: ItemFilter = { id: [] })', '$f'));
    await direct('mutation ($f: ItemFilter = { id: [] }) { deleteItem(filter: $f) { numUids } }');
    for (const field of ['updateItem(input: { set: { touched: 2 } })', 'deleteItem']) {
      const query = `mutation { hit: ${field} { numUids } }`;
      const { code, message } = await stack.gateway.graphql(query);
      expect([code, message]).toEqual([
        'GRAPHQL_VALIDATION_FAILED',
        expect.stringMatching(/lacks the required \w+ "filter"/),
      ]);
      expect((await direct(query)).data.hit.numUids).toBe(3);
    }
  });

  test('a fragment at the root panics', async () => {
    const query = '{ ...F } fragment F on Query { getStar(name: "Vega") { name } }';
    expect((await direct(query)).errors[0].message).toContain('panic');
    expect((await stack.gateway.graphql(query)).json).toEqual({ data: { getStar: { name: 'Vega' } } });
  });

  test.for([
    ['a skipped mutation runs', (add) => `mutation { ${add} @skip(if: true) { numUids } __typename }`, 1, 0],
    [
      'a repeated mutation runs twice',
      (add) => `mutation { ${add} { numUids } ${add} { post { id } } }`,
      2,
      1,
    ],
  ])('%s', async ([, document, directly, throughGateway]) => {
    async function postsAddedBy(send) {
      const title = unique('post');
      await send(document(`addPost(input: [{ title: "${title}" }])`));
      return (await direct(`{ queryPost(filter: { title: { eq: "${title}" } }) { id } }`)).data.queryPost
        .length;
    }
    expect([await postsAddedBy(direct), await postsAddedBy(stack.gateway.graphql)]).toEqual([
      directly,
      throughGateway,
    ]);
  });

  test("a null in a filter's list panics", async () => {
    const query = '{ queryItem(filter: { and: [null] }) { id } }';
    expect((await direct(query)).errors[0].message).toContain('panic');
    expect((await stack.gateway.graphql(query)).code).toBe('GRAPHQL_VALIDATION_FAILED');
  });

  test('a control character makes the error quote the DQL', async () => {
    const query = '{ queryItem(filter: { label: { eq: "a\\u0001" } }) { id } }';
    expect([
      (await direct(query)).text.includes('func:'),
      (await stack.gateway.graphql(query)).text.includes('func:'),
    ]).toEqual([true, false]);
  });

  test('a mutation runs by GET', async () => {
    const search = '/graphql?query=mutation { addPost(input: []) { numUids } }';
    expect((await (await fetch(realDgraphUrl + search)).json()).data).toEqual({ addPost: { numUids: 0 } });
    expect((await stack.gateway.request(search)).status).toBe(405);
  });

  test('@cacheControl makes a reply public', async () => {
    const query = 'query @cacheControl(maxAge: 60) { queryNote { text } }';
    expect((await direct(query)).headers.get('cache-control')).toBe('public,max-age=60');
    expect((await stack.gateway.graphql(query)).headers.get('cache-control')).toBe('no-store');
  });
});
