import { createHash } from 'node:crypto';
import { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client';
import { BatchHttpLink } from '@apollo/client/link/batch-http';
import { PersistedQueryLink } from '@apollo/client/link/persisted-queries';
import { Client, fetchExchange } from '@urql/core';
import { persistedExchange } from '@urql/exchange-persisted';
import { GraphQLClient } from 'graphql-request';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { seedDemo } from '../../cli/dgraph/demo.ts';
import { startStandIn } from '../../cli/stand-in/server.ts';
import { startGateway } from '../support/gateway.ts';
import { realDgraphUrl, unique } from '../support/stack.ts';

let standIn;
let gateway;
let url;
let traffic;

beforeAll(async () => {
  standIn = realDgraphUrl ? undefined : await startStandIn();
  if (standIn) await seedDemo(standIn.url);
  gateway = await startGateway({ DGRAPH_URL: realDgraphUrl ?? standIn.url });
  url = `${gateway.url}/graphql`;
});
afterAll(() => Promise.all([gateway.stop(), standIn?.stop()]));
beforeEach(() => {
  traffic = [];
});

function recordingFetch(target, init) {
  const sent = `${decodeURIComponent(new URL(target).search)}${init.body ?? ''}`;
  const parts = [sent.includes('sha256Hash') && 'hash', sent.includes('getStar') && 'text'];
  traffic.push([init.method, ...parts.filter(Boolean)].join(' '));
  return fetch(target, init);
}

const starQuery = (operationName) =>
  `query ${operationName}($name: String!) { getStar(name: $name) { name } }`;
const sha256 = (text) => createHash('sha256').update(text).digest('hex');

describe('Apollo Client', () => {
  const clientWith = (link) => new ApolloClient({ link, cache: new InMemoryCache() });
  const nameOf = async (client, operationName, name) =>
    (
      await client.query({
        query: gql(starQuery(operationName)),
        variables: { name },
        fetchPolicy: 'no-cache',
      })
    ).data.getStar.name;

  test.for(['GET', 'POST'])('persists a query, sending its hash by %s', async (method) => {
    const link = new PersistedQueryLink({ sha256, useGETForHashedQueries: method === 'GET' });
    const client = clientWith(link.concat(new HttpLink({ uri: url, fetch: recordingFetch })));
    expect([
      await nameOf(client, `By${method}`, 'Vega'),
      await nameOf(client, `By${method}`, 'Rigel'),
    ]).toEqual(['Vega', 'Rigel']);
    expect(traffic).toEqual([`${method} hash`, 'POST hash text', `${method} hash`]);
  });

  test('batches queries, persisted ones too', async () => {
    const client = clientWith(
      new PersistedQueryLink({ sha256 }).concat(new BatchHttpLink({ uri: url, fetch: recordingFetch })),
    );
    expect(await Promise.all([nameOf(client, 'One', 'Vega'), nameOf(client, 'Two', 'Deneb')])).toEqual([
      'Vega',
      'Deneb',
    ]);
    expect(traffic).toEqual(['POST hash', 'POST hash text']);
  });

  test('mutates, and reads a refusal as a GraphQL error', async () => {
    const client = clientWith(new HttpLink({ uri: url }));
    const add = gql('mutation ($name: String!) { addStar(input: [{ name: $name }]) { numUids } }');
    expect(
      (await client.mutate({ mutation: add, variables: { name: unique('star') } })).data.addStar.numUids,
    ).toBe(1);
    await expect(
      client.mutate({ mutation: gql('mutation { deleteStar(filter: {}) { numUids } }') }),
    ).rejects.toMatchObject({
      errors: [{ extensions: { code: 'UNFILTERED_MUTATION' } }],
    });
  });
});

test('urql persists a query', async () => {
  const client = new Client({ url, fetch: recordingFetch, exchanges: [persistedExchange(), fetchExchange] });
  for (const name of ['Vega', 'Rigel'])
    expect((await client.query(starQuery('Urql'), { name })).data.getStar.name).toBe(name);
  expect(traffic).toEqual(['GET hash', expect.stringMatching(/hash text$/), 'GET hash']);
});

test('graphql-request queries by POST and GET, and batches', async () => {
  const document = starQuery('Request');
  for (const method of ['POST', 'GET']) {
    expect(await new GraphQLClient(url, { method }).request(document, { name: 'Vega' })).toEqual({
      getStar: { name: 'Vega' },
    });
  }
  const results = await new GraphQLClient(url).batchRequests(
    ['Vega', 'Deneb'].map((name) => ({ document, variables: { name } })),
  );
  expect(results.map(({ data }) => data.getStar.name)).toEqual(['Vega', 'Deneb']);
});
