import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { applySchema, callGraphql } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { freshStack, times } from '../support/stack.ts';

const binary = findDgraphBinary();

describe.skipIf(!binary)('a real Dgraph with ACL on and its extensions off', () => {
  let folder;
  let cluster;
  let url;
  let namespace;

  async function asAdmin(inNamespace, password) {
    const login =
      'mutation ($n: Int, $p: String) { login(userId: "groot", password: $p, namespace: $n) { response { accessJWT } } }';
    const attempt = () => callGraphql(`${url}/admin`, login, { n: inNamespace, p: password });
    // Dgraph creates its first user a moment after it has become healthy.
    const { login: session } = await vi.waitFor(attempt, { timeout: 60_000, interval: 250 });
    return { 'x-dgraph-accesstoken': session.response.accessJWT };
  }

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'dgraph-edge-acl-'));
    writeFileSync(join(folder, 'secret'), 'x'.repeat(32));
    const alphaFlags = [
      '--acl',
      `secret-file=${join(folder, 'secret')}; access-ttl=4s`,
      '--graphql',
      'extensions=false',
    ];
    cluster = await startCluster({ binary, alphaFlags });
    url = cluster.alphas[0].url;
    const add = 'mutation { addNamespace(input: { password: "tenant-password" }) { namespaceId } }';
    namespace = (await callGraphql(`${url}/admin`, add, {}, await asAdmin(0, 'password'))).addNamespace
      .namespaceId;
    await applySchema(
      url,
      'type Tenant { id: ID!, name: String }',
      await asAdmin(namespace, 'tenant-password'),
    );
  });
  afterAll(async () => {
    await cluster?.stop();
    rmSync(folder, { recursive: true });
  });

  const start = (vars = {}) =>
    freshStack({
      DGRAPH_URL: url,
      DGRAPH_USER: 'groot',
      DGRAPH_PASSWORD: 'tenant-password',
      DGRAPH_NAMESPACE: `${namespace}`,
      ...vars,
    });

  test("serves its namespace beyond a token's lifetime, and shows no token", async () => {
    const { gateway, sentry } = await start();
    const add = await gateway.graphql('mutation { addTenant(input: [{ name: "a" }]) { numUids } }');
    expect(add.text).toBe('{"data":{"addTenant":{"numUids":1}}}');
    expect((await sentry.trace(add.traceId)).spans.map(({ op }) => op).sort()).toEqual([
      'db.graphql.mutation',
      'http.server',
    ]);

    // This token is younger than the gateway's first, so it expires later.
    const younger = await asAdmin(namespace, 'tenant-password');
    const query = '{ queryTenant { name } }';
    const texts = [];
    const isAccepted = async () => {
      const direct = await callGraphql(`${url}/graphql`, query, {}, younger).catch(() => undefined);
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
    expect(JSON.stringify([sentry.spans, sentry.events, gateway.logs])).not.toMatch(/eyJ|tenant-password/);
  });

  test("reads its namespace's schema if its login may, and otherwise serves without it and says why", async () => {
    const admin = await asAdmin(namespace, 'tenant-password');
    const allow = (name, predicates) =>
      callGraphql(
        `${url}/admin`,
        `mutation ($name: String!, $group: String!, $rules: [RuleRef]) {
          addGroup(input: { name: $group, rules: $rules }) { group { name } }
          addUser(input: { name: $name, password: "tenant-password", groups: { name: $group } }) { user { name } } }`,
        {
          name,
          group: `${name}-group`,
          rules: predicates.map((predicate) => ({ predicate, permission: 4 })),
        },
        admin,
      );
    await allow('trusted', ['dgraph.type', 'Tenant.name', 'dgraph.graphql.schema']);
    await allow('limited', ['dgraph.type', 'Tenant.name']);

    async function outcomeAs(user) {
      const { gateway, sentry } = await start({ DGRAPH_USER: user });
      const { json, traceId } = await gateway.graphql('{ queryTenant { name } }');
      return [
        Array.isArray(json.data?.queryTenant),
        (await sentry.trace(traceId)).root.attributes['graphql.schema.unknown'],
      ];
    }
    expect(await outcomeAs('groot')).toEqual([true, undefined]);
    // An Alpha learns of new rules a moment later.
    await expect.poll(() => outcomeAs('trusted'), { timeout: 30_000 }).toEqual([true, undefined]);
    expect(await outcomeAs('limited')).toEqual([true, 'the login may not read dgraph.graphql.schema']);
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
