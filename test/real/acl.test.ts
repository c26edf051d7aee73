import { beforeAll, describe, expect, test } from 'vitest';
import { applySchema, callGraphql } from '../../cli/dgraph/admin.ts';
import { freshStack, times } from '../support/stack.ts';
import { useAclCluster } from './acl-cluster.ts';
import { binary } from './database.ts';

describe.skipIf(!binary)('a real Dgraph with ACL on and its extensions off', () => {
  const cluster = useAclCluster({ acl: 'access-ttl=4s', alphaFlags: ['--graphql=extensions=false'] });
  beforeAll(async () =>
    applySchema(cluster.url, 'type Tenant { id: ID!, name: String }', await cluster.logIn()),
  );

  const start = (vars = {}) => freshStack({ ...cluster.settingsFor('groot'), ...vars });

  test("serves its namespace beyond a token's lifetime, and shows no token", async () => {
    const { gateway, sentry } = await start();
    const add = await gateway.graphql('mutation { addTenant(input: [{ name: "a" }]) { numUids } }');
    expect(add.text).toBe('{"data":{"addTenant":{"numUids":1}}}');
    expect((await sentry.trace(add.traceId)).spans.map(({ op }) => op).sort()).toEqual([
      'db.graphql.mutation',
      'http.server',
    ]);

    // This token is younger than the gateway's first, so it expires later.
    const younger = await cluster.logIn();
    const query = '{ queryTenant { name } }';
    const texts = [];
    const isAccepted = async () => {
      const direct = await callGraphql(`${cluster.url}/graphql`, query, {}, younger).catch(() => undefined);
      texts.push(...(await times(5, async () => (await gateway.graphql(query)).text)));
      return direct !== undefined;
    };
    expect(await isAccepted()).toBe(true);
    await expect.poll(isAccepted, { interval: 400, timeout: 20_000 }).toBe(false);
    expect(new Set(texts)).toEqual(new Set(['{"data":{"queryTenant":[{"name":"a"}]}}']));
    expect([(await gateway.request('/api/data')).json, (await gateway.request('/ready')).status]).toEqual([
      { all: [] },
      200,
    ]);
    expect(JSON.stringify([sentry.spans, sentry.events, gateway.logs])).not.toMatch(/eyJ|open-sesame/);
  });

  test("reads its namespace's schema if its login may, and otherwise serves without it and says why", async () => {
    const limited = { 'dgraph.type': 4, 'Tenant.name': 4 };

    async function outcomeAs(user) {
      const { gateway, sentry } = await start({ DGRAPH_USER: user });
      const { json, traceId } = await gateway.graphql('{ queryTenant { name } }');
      return [
        Array.isArray(json.data?.queryTenant),
        (await sentry.trace(traceId)).root.attributes['graphql.schema.unknown'],
      ];
    }
    expect(await outcomeAs('groot')).toEqual([true, undefined]);
    const trusted = await cluster.addUser({ ...limited, 'dgraph.graphql.schema': 4 });
    expect(await outcomeAs(trusted)).toEqual([true, undefined]);
    expect(await outcomeAs(await cluster.addUser(limited))).toEqual([
      true,
      'the login may not read dgraph.graphql.schema',
    ]);
  });

  test('refuses a wrong password, and is not ready in a namespace without a schema', async () => {
    const wrong = await start({ DGRAPH_PASSWORD: 'wrong-password' });
    expect((await wrong.gateway.graphql('{ queryTenant { name } }')).code).toBe('DGRAPH_ACCESS_DENIED');
    const { gateway } = await start({ DGRAPH_PASSWORD: 'password', DGRAPH_NAMESPACE: '0' });
    expect([
      (await gateway.graphql('{ queryTenant { name } }')).code,
      (await gateway.request('/ready')).status,
    ]).toEqual(['DGRAPH_NO_SCHEMA', 503]);
  });
});
