import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, vi } from 'vitest';
import { callGraphql } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { unique } from '../support/stack.ts';

const PASSWORD = 'open-sesame';

export const groupOf = (user) => `${user}-group`;

/** A real Dgraph with ACL and a second namespace, for the tests of a suite. Its members are there once they run. */
export function useAclCluster({ acl = '', alphaFlags = [], adminToken = '' } = {}) {
  const token = adminToken ? { 'x-dgraph-authtoken': adminToken } : {};
  const cluster = {
    /** Headers with a fresh token. */
    async logIn(user = 'groot', namespace = cluster.namespace) {
      const password = namespace === 0 ? 'password' : PASSWORD;
      const login = `mutation { login(userId: "${user}", password: "${password}", namespace: ${namespace}) { response { accessJWT } } }`;
      // Dgraph creates its first user a moment after it has become healthy.
      const attempt = () => callGraphql(`${cluster.url}/admin`, login, {}, token);
      const { login: session } = await vi.waitFor(attempt, { timeout: 60_000, interval: 250 });
      return { ...token, 'x-dgraph-accesstoken': session.response.accessJWT };
    },
    admin: async (query, variables = {}) =>
      callGraphql(`${cluster.url}/admin`, query, variables, await cluster.logIn()),
    /** Gives a user's own group these permissions by predicate, and waits until the Alpha knows of them. */
    async grant(user, permissions) {
      const mark = unique('mark');
      const rules = Object.entries({ ...permissions, [mark]: 4 }).map(([predicate, permission]) => ({
        predicate,
        permission,
      }));
      await cluster.admin(
        'mutation ($group: String!, $rules: [RuleRef!]!) { updateGroup(input: { filter: { name: { eq: $group } }, set: { rules: $rules } }) { group { name } } }',
        { group: groupOf(user), rules },
      );
      const headers = await cluster.logIn(user);
      await vi.waitUntil(
        async () =>
          (await callGraphql(`${cluster.url}/query`, `{ mark(func: has(<${mark}>)) { uid } }`, {}, headers))
            .mark,
        { timeout: 30_000 },
      );
    },
    /** A new user of the second namespace, in a group of her own. */
    async addUser(permissions) {
      const name = unique('user');
      await cluster.admin(`mutation {
        addGroup(input: { name: "${groupOf(name)}" }) { group { name } }
        addUser(input: { name: "${name}", password: "${PASSWORD}", groups: { name: "${groupOf(name)}" } }) { user { name } } }`);
      await cluster.grant(name, permissions);
      return name;
    },
    settingsFor: (user) => ({
      DGRAPH_URL: cluster.url,
      DGRAPH_USER: user,
      DGRAPH_PASSWORD: PASSWORD,
      DGRAPH_NAMESPACE: `${cluster.namespace}`,
    }),
  };
  beforeAll(async () => {
    const folder = mkdtempSync(join(tmpdir(), 'dgraph-edge-acl-'));
    const secret = join(folder, 'secret');
    writeFileSync(secret, 'x'.repeat(32));
    const flags = [`--acl=secret-file=${secret}; ${acl}`, ...alphaFlags];
    if (adminToken) flags.push(`--security=token=${adminToken}`);
    const running = await startCluster({ binary: findDgraphBinary(), alphaFlags: flags });
    const [alpha] = running.alphas;
    cluster.url = alpha.url;
    cluster.changeSecret = async () => {
      writeFileSync(secret, crypto.randomUUID());
      await alpha.restart();
      await cluster.logIn();
    };
    const add = `mutation { addNamespace(input: { password: "${PASSWORD}" }) { namespaceId } }`;
    const { addNamespace } = await callGraphql(
      `${alpha.url}/admin`,
      add,
      {},
      await cluster.logIn('groot', 0),
    );
    cluster.namespace = addNamespace.namespaceId;
    return async () => {
      await running.stop();
      rmSync(folder, { recursive: true });
    };
  });
  return cluster;
}
