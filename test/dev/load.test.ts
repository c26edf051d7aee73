import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { openDatabase } from '../../cli/dev/database.ts';
import { readOptions } from '../../cli/dev/options.ts';
import { claimDgraph } from '../../cli/dev/ownership.ts';
import { applySchema, callGraphql } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { serveOnLoopback } from '../../cli/loopback.ts';
import { run } from '../release/project.ts';
import { ROOT } from '../support/build.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { closedUrl } from '../support/server.ts';
import { sign } from '../support/tokens.ts';
import { makeProject, post, runDev } from './run-dev.ts';

vi.setConfig({ testTimeout: 240_000 });

const binary = findDgraphBinary();
const HEADERS = { 'x-dgraph-authtoken': 'admin-token' };
const TYPES = `type Memo @auth(add: { rule: "{ $role: { eq: \\"admin\\" } }" }) {
  text: String!
}`;
// Dgraph would refuse this schema as it stands, because it can't fetch the keys.
const SCHEMA = `${TYPES}
# Dgraph.Authorization {"JWKUrl":"${await closedUrl()}","Header":"X-Memo","Namespace":"app","Audience":["memos"]}
`;
const add = (text) => `mutation { addMemo(input: [{ text: "${text}" }]) { numUids } }`;

/** Does what `dev` does about the database, without the seconds that wrangler takes. */
async function open(options, local) {
  const database = await openDatabase(options, { environment: {}, local, configured: {} });
  await database.stop();
  return database;
}

describe.skipIf(!binary)('--load, with a Dgraph that dev did not start,', () => {
  let cluster;
  let url;
  beforeAll(async () => {
    cluster = await startCluster({ binary, alphaFlags: ['--security=token=admin-token'] });
    url = cluster.alphas[0].url;
  });
  afterAll(() => cluster?.stop());

  const settings = () => ({ DGRAPH_URL: `${url}/graphql`, DGRAPH_HEADERS: JSON.stringify(HEADERS) });
  const alter = (body) => fetch(`${url}/alter`, { method: 'POST', headers: HEADERS, body });
  const served = async () =>
    (await callGraphql(`${url}/admin`, '{ getGQLSchema { schema } }', {}, HEADERS)).getGQLSchema?.schema ??
    '';
  const memos = async () => (await callGraphql(`${url}/graphql`, '{ queryMemo { text } }', {})).queryMemo;
  function load(schema, seed = add('seeded'), local = settings()) {
    const project = makeProject({ schema, seed });
    return open({ load: true, schema: join(project, 'schema'), seed: join(project, 'seed') }, local);
  }

  test("loads the demo without the example's resolver, since it has no lambda-url", async () => {
    onTestFinished(() => alter('{"drop_all":true}'));
    await open({ load: true, demo: true }, settings());
    expect(await served()).toContain('type Star');
    expect(await served()).not.toContain('adoptStar');
  });

  test("leaves somebody else's predicates alone", async () => {
    await alter('balance: int .');
    await expect(load(TYPES)).rejects.toThrow("has predicates that dev didn't put there");
    expect(await served()).toBe('');
    await alter('{"drop_attr":"balance"}');
  });

  test.for([
    ['its token', TYPES, /Put its token in DGRAPH_HEADERS/, { DGRAPH_HEADERS: '{}' }],
    [
      'a lambda server',
      'type A { n: Int\n m: Int @lambda }',
      /Start that Dgraph with DGRAPH_ALPHA_GRAPHQL/,
      {},
    ],
    ["the provider's keys", SCHEMA, /add --local-tokens/, {}],
  ])('says what to do without %s', async ([, schema, remedy, local]) => {
    await expect(load(schema, add('a'), { ...settings(), ...local })).rejects.toThrow(remedy);
    expect(await served()).toBe('');
  });

  test('puts the rules back after a seed that fails', async () => {
    await expect(load(TYPES, 'mutation { nothing }')).rejects.toThrow(/seed:1: Dgraph refused/);
    expect(await served()).toContain('@auth');
  });

  test('loads, seeds and follows the schema, and --local-tokens signs in without changing a file', async () => {
    const files = {
      'schema.graphql': SCHEMA,
      'seed.graphql': add('seeded'),
      '.dev.vars': `JWT_SECRET=${AUTH_SECRET}\nJWT_JWKS_URL=${await closedUrl()}\nJWT_ISSUER=provider`,
    };
    const project = makeProject(files);
    const dev = runDev(project, ['--load', '--seed=seed.graphql', '--local-tokens'], settings());
    const { Gateway } = await dev.ready();
    await dev.printed(/dgraph-edge token --sub ann\)\n +Send it as "X-Memo: Bearer \$TOKEN"/);
    const tokenFor = async (role) => {
      const args = [join(ROOT, 'cli/main.ts'), 'token', `--claim=role=${role}`];
      return (await run(process.execPath, args, { cwd: project })).stdout.trim();
    };
    const write = async (text, token) => (await post(Gateway, add(text), { 'x-memo': token })).status;

    await write('by a guest', await tokenFor('guest'));
    await write('by an admin', await tokenFor('admin'));
    const fromProvider = await sign({ iss: 'provider', aud: 'memos', app: { role: 'admin' } });
    expect(await write("by the provider's admin", fromProvider)).toBe(401);
    expect(await memos()).toEqual([{ text: 'seeded' }, { text: 'by an admin' }]);
    for (const [name, text] of Object.entries(files))
      expect(readFileSync(join(project, name), 'utf8')).toBe(text);

    writeFileSync(join(project, 'schema.graphql'), SCHEMA.replace('text: String!', 'text: String! tag: Int'));
    await dev.printed('Loaded schema.graphql again.');
    const ours = await served();
    expect(ours).toMatch(/tag: Int.*BEGIN PUBLIC KEY/s);

    // Somebody else edits the schema, and keeps its last line.
    const theirs = ours.replace('tag: Int', 'tag: Int other: Int');
    await applySchema(url, theirs, HEADERS);
    writeFileSync(join(project, 'schema.graphql'), SCHEMA);
    await dev.printed("has a schema that dev didn't put there");
    expect(await served()).toBe(theirs);
    await applySchema(url, ours, HEADERS);
  });

  test('replaces its own schema in a later run, and seeds no second time', async () => {
    const before = await memos();
    expect((await load(TYPES)).description).toMatch(/had data already, so .*seed was not run/);
    expect(await served()).not.toContain('tag');
    expect(await memos()).toEqual(before);
  });

  test('takes a copy of its schema in another cluster for foreign', async () => {
    const data = { state: { cid: 'another' }, getGQLSchema: { schema: await served() } };
    const other = await serveOnLoopback(
      createServer((_, response) => response.end(JSON.stringify({ data }))),
    );
    onTestFinished(other.stop);
    await expect(claimDgraph(other.url, {})).rejects.toThrow("has a schema that dev didn't put there");
  });

  test("says that Zero's port is the wrong one", async () => {
    await expect(load(TYPES, add('a'), { DGRAPH_URL: cluster.zero.url })).rejects.toThrow(
      'not a Dgraph Alpha',
    );
  });
});

test.for([
  [{ load: true, demo: true }, {}, '--load needs DGRAPH_URL'],
  [
    { load: true, demo: true },
    { DGRAPH_URL: `${await closedUrl()},http://db.invalid` },
    'only to a Dgraph on this machine',
  ],
  [{ load: true, demo: true }, { DGRAPH_URL: await closedUrl() }, 'Nothing answers at'],
  [{ load: true }, { DGRAPH_URL: await closedUrl() }, '--load needs a schema'],
  [{ localTokens: true }, { DGRAPH_URL: await closedUrl() }, /--local-tokens is for.*Add --load/],
  [{ port: 8080 }, { DGRAPH_URL: await closedUrl() }, /--dgraph-port is for.*\. Leave out/],
])('%j with %j is refused', ([options, local, reason]) =>
  expect(open(options, local)).rejects.toThrow(reason),
);

test('--load does not go to the address in the wrangler configuration', async () => {
  const settings = { environment: {}, local: {}, configured: { DGRAPH_URL: await closedUrl() } };
  await expect(openDatabase({ load: true, demo: true }, settings)).rejects.toThrow('--load needs DGRAPH_URL');
});

test.for([
  ['--load --data=a', '--data is for a Dgraph that this command starts'],
  ['--load --lambda-url=http://a.test', '--lambda-url is for a Dgraph that this command starts'],
  ['--lambda-url=localhost:8686', '--lambda-url must be'],
  ['--lambda-url=http://a.test/;debug=true', '--lambda-url must be'],
  ['--dgraph-port=80', '--dgraph-port must be'],
  ['--dgraph-port=http', '--dgraph-port must be'],
])('%s is refused', ([line, reason]) => expect(readOptions(line.split(' '))).rejects.toThrow(reason));
