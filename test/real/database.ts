import { beforeAll, expect } from 'vitest';
import { applySchema, queryDql } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { useIsolates } from '../schema/isolates.ts';
import { clientFor } from '../support/gateway.ts';
import { times, unique } from '../support/stack.ts';

export const binary = findDgraphBinary();
export const REFUSED = 'GRAPHQL_VALIDATION_FAILED';

/** The members of the interface share its predicates, and the union mixes them with another type. */
export const TEXTS = `
interface Text { id: ID! k: String! @id draft: String by: User likes: [User] }
type Post implements Text { refs: [Item] }
type Reply implements Text { n: Int @search }
type User { name: String! @id born: DateTime big: Int64 replies: [Reply] texts: [Text] saved: [Item] }
union Item = User | Reply | Post
`;

/** A real Dgraph with this schema for the tests of a suite. Its members are there once they run. */
export function useDatabase(sdl, fixture = undefined, alphaFlags = () => []) {
  const zone = useIsolates(fixture);
  const database = {
    zone,
    gatewayWith: (options, vars = {}) =>
      // A later suite may get the same port, and must not find this one's schema in the cache.
      zone.isolate({ DGRAPH_URL: database.url, SENTRY_ENVIRONMENT: unique('test'), ...vars }, options),
    /** Runs mutation fields without the gateway. */
    write: (...calls) =>
      dataOf(database.direct, `mutation { ${calls.map((call, n) => `w${n}: ${call} { numUids }`)} }`),
    /** Every node, with its values and the ids behind its edges. */
    stored: () =>
      queryDql(database.url, '{ nodes(func: has(dgraph.type)) { uid dgraph.type expand(_all_) { uid } } }'),
    async issuesOf({ traceId }) {
      // An event leaves with its trace's spans, so it has arrived by the time a later trace has.
      await zone.sentry.trace(traceId);
      await zone.sentry.trace((await database.gateway.graphql('{ __typename }')).traceId);
      return zone.sentry.eventsOf(traceId);
    },
  };
  beforeAll(async () => {
    const cluster = await startCluster({ binary, alphaFlags: alphaFlags() });
    database.url = cluster.alphas[0].url;
    database.direct = clientFor(database.url);
    database.gateway = database.gatewayWith({});
    return cluster.stop;
  });
  beforeAll(() => applySchema(database.url, sdl));
  return database;
}

/** The data of an answer that must have no errors. */
export async function dataOf(client, query, variables = undefined) {
  const { json } = await client.graphql(query, variables);
  expect(json.errors, query).toBeUndefined();
  return json.data;
}

/** Dgraph goes through some maps in a random order, so one right answer proves little. */
export const TRIES = 20;

export async function expectEachTime(client, query, variables, data) {
  expect(await times(TRIES, () => dataOf(client, query, variables))).toEqual(Array(TRIES).fill(data));
}
