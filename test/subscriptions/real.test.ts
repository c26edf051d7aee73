import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import WebSocket from 'ws';
import { applySchema, callGraphql } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { retry } from '../../cli/dgraph/retry.ts';
import { startGateway } from '../support/gateway.ts';
import { testSchema } from '../support/schema.ts';
import { forThisTest, times, unique } from '../support/stack.ts';
import { bearer } from '../support/tokens.ts';
import { CLIENT_NAMES, CLIENTS, connect, socketUrl } from './clients.ts';

const binary = findDgraphBinary();

// A Dgraph of its own: these tests count its subscriptions, change its schema and kill it.
describe.skipIf(!binary)('on a real Dgraph with ACL', () => {
  let folder, cluster, alpha, gateway;

  async function logIn(userid = 'groot', password = 'password') {
    const reply = await fetch(`${alpha.url}/login`, {
      method: 'POST',
      body: JSON.stringify({ userid, password }),
    });
    return { 'x-dgraph-accesstoken': (await reply.json()).data.accessJWT };
  }

  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), 'dgraph-edge-acl-'));
    writeFileSync(join(folder, 'secret'), crypto.randomUUID());
    const alphaFlags = [`--acl=secret-file=${join(folder, 'secret')}`, '--graphql=poll-interval=200ms'];
    cluster = await startCluster({ binary, alphaFlags });
    [alpha] = cluster.alphas;
    await applySchema(alpha.url, testSchema, await retry('a login', logIn));
    gateway = await startGateway({
      DGRAPH_URL: alpha.url,
      DGRAPH_USER: 'groot',
      DGRAPH_PASSWORD: 'password',
      DGRAPH_AUTH_HEADER: 'X-Auth-Token',
      SUBSCRIPTION_POLL_MS: '200',
      LOG_REQUESTS: 'false',
    });
  });
  afterAll(async () => {
    await Promise.all([gateway?.stop(), cluster?.stop()]);
    await rm(folder, { recursive: true });
  });

  /** Dgraph keeps a goroutine for each open socket, and one for each subscription. */
  async function inDgraph() {
    const stacks = await (await fetch(`${alpha.url}/debug/pprof/goroutine?debug=1`)).text();
    const count = (name) =>
      stacks
        .split('\n\n')
        .filter((stack) => stack.includes(name))
        .reduce((total, stack) => total + Number(/^(\d+) @/m.exec(stack)[1]), 0);
    return { sockets: count('.writeLoop.func'), subscriptions: count('.Subscribe.func') };
  }
  const holds = (count) =>
    expect
      .poll(inDgraph, { interval: 100, timeout: 20_000 })
      .toEqual({ sockets: count, subscriptions: count });

  async function addPost(title, more = '') {
    const { json } = await gateway.graphql(
      `mutation { addPost(input: [{ title: "${title}" ${more} }]) { post { id } } }`,
    );
    return json.data.addPost.post[0].id;
  }
  const byTitle = (title) => `subscription { queryPost(filter: { title: { eq: "${title}" } }) { title } }`;

  test('Int and Int64 variables work on its socket, to the digit', async () => {
    const client = await connect(gateway);
    const query =
      'subscription ($n: Int!, $v: Int64) { queryPost(first: $n, filter: { views: { eq: $v } }) { title } }';
    client.send(
      `{"id":"a","type":"subscribe","payload":{"query":"${query}","variables":{"n":5,"v":9007199254740993}}}`,
    );
    await holds(1);
    await addPost('rounded', 'views: 9007199254740992');
    await addPost('exact', 'views: 9007199254740993');
    await expect
      .poll(() => client.all('next').at(-1).payload.data)
      .toEqual({ queryPost: [{ title: 'exact' }] });
  });

  test('numbers and long texts in a filter are live too, and leave the Alpha running', async () => {
    const title = unique('post');
    const id = await addPost('numbered');
    const client = CLIENTS['graphql-ws'](gateway);
    const byFilter = 'subscription ($filter: PostFilter) { queryPost(filter: $filter) { title } }';
    const feeds = [
      client.subscribe(byFilter, { filter: { rank: { eq: 77 } } }),
      client.subscribe(byFilter, { filter: { title: { in: [title, 'x'.repeat(5000)] } } }),
      client.subscribe('subscription ($id: [ID!]) { queryPost(filter: { id: $id }) { title } }', {
        id: Number(id),
      }),
    ];
    await Promise.all(feeds.map((feed) => expect.poll(() => feed.errors ?? feed.results.length).toBe(1)));
    await gateway.graphql(
      `mutation { updatePost(input: { filter: { id: "${id}" }, set: { title: "${title}", rank: 77 } }) { numUids } }`,
    );
    await Promise.all(feeds.map((feed) => feed.reaches({ queryPost: [{ title }] })));
    // The long text doesn't fit into a message of Dgraph's socket, so the gateway polls for that one.
    await holds(2);
  });

  test('a fragment at the root, on which Dgraph panics, is written out', async () => {
    const feed = CLIENTS['graphql-ws'](gateway).subscribe(
      'subscription { ... { getPost(id: "0xffff") { id } } }',
    );
    await feed.reaches({ getPost: null });
    await holds(1);
  });

  test('@auth shows each subscriber their own notes, with a token too long for a message', async () => {
    const watch = async (sub) => {
      const headers = await bearer({ sub, claims: { sub }, padding: 'x'.repeat(4000) });
      return CLIENTS['graphql-ws'](gateway, { headers }).subscribe('subscription { queryNote { owner } }');
    };
    const [ann, bob] = [await watch('ann'), await watch('bob')];
    await holds(2);
    await gateway.graphql('mutation { addNote(input: [{ owner: "ann" }, { owner: "bob" }]) { numUids } }');
    await ann.reaches({ queryNote: [{ owner: 'ann' }] });
    await bob.reaches({ queryNote: [{ owner: 'bob' }] });
  });

  test("a caller's own ACL token is not served from another caller's poll", async () => {
    const groot = await logIn();
    const addGuest = `mutation {
      addGroup(input: [{ name: "titles", rules: [{ predicate: "Post.title", permission: 4 }, { predicate: "dgraph.type", permission: 4 }] }]) { group { name } }
      addUser(input: [{ name: "guest", password: "password", groups: [{ name: "titles" }] }]) { user { name } }
    }`;
    await callGraphql(`${alpha.url}/admin`, addGuest, {}, groot);
    const guest = await logIn('guest');
    const passing = await forThisTest(
      startGateway({ DGRAPH_URL: alpha.url, FORWARD_HEADERS: 'x-dgraph-accesstoken' }),
    );
    const title = unique('post');
    const fields = `{ queryPost(filter: { title: { eq: "${title}" } }) { title rank } }`;
    await expect
      .poll(async () => (await passing.graphql(fields, undefined, guest)).json)
      .toEqual({ data: { queryPost: [] } });

    await holds(0);
    const watch = (headers) =>
      CLIENTS['graphql-ws'](passing, { headers }).subscribe(`subscription ${fields}`);
    const ofGroot = watch(groot);
    await holds(1);
    const ofGuest = watch(guest);
    await holds(2);
    await addPost(title, 'rank: 1');
    await ofGroot.reaches({ queryPost: [{ title, rank: 1 }] });
    await ofGuest.reaches({ queryPost: [{ title, rank: null }] });
  });

  test('nothing is left in it after 1,000 clients have connected and dropped', {
    timeout: 120_000,
  }, async () => {
    const query = byTitle('nobody');
    // Dropped at each stage: while the gateway reads, while it opens its socket, and once subscribed.
    async function subscribe(round) {
      const socket = new WebSocket(socketUrl(gateway), 'graphql-transport-ws');
      await once(socket, 'open');
      socket.send('{"type":"connection_init"}');
      await once(socket, 'message');
      socket.send(JSON.stringify({ id: 'a', type: 'subscribe', payload: { query } }));
      if (round % 4 > 0) await once(socket, 'message');
      if (round % 4 < 2) socket.terminate();
      return socket;
    }
    const staying = CLIENTS['graphql-ws'](gateway).subscribe(query);
    for (let round = 0; round < 20; round++) {
      const sockets = await times(50, () => subscribe(round));
      if (round % 4 < 2) continue;
      await holds(51);
      for (const socket of sockets) socket[round % 4 === 3 ? 'close' : 'terminate']();
    }
    await holds(1);
    staying.stop();
    await holds(0);
    expect(gateway.logs.filter((line) => /error|hung/i.test(line))).toEqual([]);
  });

  test('a schema change goes unnoticed by what still fits it, and ends the rest with an error', async () => {
    const title = unique('post');
    const client = CLIENTS['graphql-ws'](gateway);
    const [fitting, outdated] = [
      client.subscribe(byTitle(title)),
      client.subscribe('subscription { queryPost { at } }'),
    ];
    await holds(2);
    await applySchema(alpha.url, testSchema.replace('at: DateTime @search', ''), await logIn());
    expect((await outdated.failure()).message).toContain('Cannot query field "at"');
    await holds(1);
    await addPost(title);
    await fitting.reaches({ queryPost: [{ title }] });
  });

  test('every client is live again after the Alpha has been killed', { timeout: 60_000 }, async () => {
    const title = unique('post');
    const feeds = CLIENT_NAMES.map((name) =>
      CLIENTS[name](gateway, { retries: true }).subscribe(byTitle(title)),
    );
    await holds(3);
    await alpha.restart();
    await holds(3);
    await addPost(title);
    await Promise.all(feeds.map((feed) => feed.reaches({ queryPost: [{ title }] })));
  });
});
