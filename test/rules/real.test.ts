import { beforeAll, describe, expect, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { useIsolates } from '../schema/isolates.ts';
import { clientFor } from '../support/gateway.ts';
import { asAdmin, asUser, CASES, casesOf, only, SCHEMA, SEED, VERIFIES } from './cases.ts';

const binary = findDgraphBinary();

describe.skipIf(!binary)('rules on a real Dgraph', () => {
  const zone = useIsolates();
  const gateways = {};
  let direct;
  beforeAll(async () => {
    const cluster = await startCluster({ binary });
    const { url } = cluster.alphas[0];
    await applySchema(url, SCHEMA);
    direct = clientFor(url);
    expect((await direct.graphql(SEED)).json.errors).toBeUndefined();
    for (const rule of Object.keys(CASES))
      gateways[rule] = zone.isolate({ DGRAPH_URL: url, ...VERIFIES }, { rules: only(rule) });
    return cluster.stop;
  });

  async function expectDgraphsAnswer({ rule, query, variables }, headers) {
    const { json } = await gateways[rule].graphql(query, variables, headers);
    expect(json.errors).toBeUndefined();
    if (query.startsWith('mutation')) expect(Object.values(json.data)).toEqual([expect.any(Object)]);
    else expect(json.data).toEqual((await direct.graphql(query, variables)).json.data);
    return json.data;
  }

  test.for(casesOf('allowed'))('despite $rule, a user gets the answer to $query', async (each) => {
    expect(JSON.stringify(await expectDgraphsAnswer(each, await asUser()))).not.toContain('ann@x');
  });

  test.for(casesOf('refused'))('under $rule, only an admin gets the answer to $query', async (each) => {
    const { rule, query, variables } = each;
    expect((await gateways[rule].graphql(query, variables, await asUser())).code).toBe('FORBIDDEN');
    await expectDgraphsAnswer(each, await asAdmin());
  });

  test('a field that is left out takes no part in @cascade', async () => {
    const query = '{ queryUser(filter: { name: { eq: "bob" } }) @cascade { name email @skip(if: true) } }';
    expect((await gateways['User.email.read'].graphql(query)).json.data).toEqual({
      queryUser: [{ name: 'bob' }],
    });
  });
});
