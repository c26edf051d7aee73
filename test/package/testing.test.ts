import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { claimDgraph, readState } from '../../cli/dev/ownership.ts';
import { putSchema } from '../../cli/dev/schema.ts';
import { applySchema, drop, queryDql } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { serveOnLoopback } from '../../cli/loopback.ts';
import { findFreePort } from '../../cli/ports.ts';
import { run } from '../release/project.ts';
import { expectSuccess, scriptArguments, usePackedProjects } from './kit/projects.ts';
import { readSnippets } from './snippets.ts';

vi.setConfig({ testTimeout: 240_000 });

const binary = findDgraphBinary();
const createProject = usePackedProjects();
const fixture = (name) => readFileSync(new URL(`kit/${name}.txt`, import.meta.url), 'utf8');

const CONFIG = { name: 'app', main: 'app.ts', compatibility_date: '2026-12-01' };
const PLAIN = {
  'wrangler.json': JSON.stringify(CONFIG),
  'app.ts': "import { createGateway } from 'dgraph-edge';\nexport default createGateway();",
  'schema.graphql': 'type Tag { name: String! @id }',
};
const ADMIN = '{ rule: "{ $role: { eq: \\"admin\\" } }" }';
const OWNER = '{ rule: "query ($sub: String!) { queryNote(filter: { owner: { eq: $sub } }) { id } }" }';
const signIn = (more) =>
  `\n# Dgraph.Authorization ${JSON.stringify({ Header: 'X-Token', Namespace: 'app', Algo: 'HS256', VerificationKey: 'k'.repeat(32), ...more })}`;

const expectNoTraces = (project) =>
  vi.waitFor(() => expect(project.traces()).toEqual([]), { timeout: 30_000 });

/** Runs the lines in a process group of their own, as a terminal does. */
function launch(project, lines, variables) {
  const child = spawn(process.execPath, scriptArguments(lines), {
    ...project.options(variables),
    detached: true,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  return {
    child,
    closed: once(child, 'close').then(([code]) => ({ code, output })),
    printed: (text) => vi.waitFor(() => expect(output).toContain(text), { timeout: 120_000 }),
  };
}
const UNTIL_INPUT_ENDS = "console.log('started'); for await (const _ of process.stdin);";

test.concurrent.for([
  [
    'no Dgraph',
    '',
    { PATH: '', DGRAPH_BIN: '' },
    /need Dgraph\. Get it from https.*DGRAPH_TEST_URL.*DGRAPH_BIN/s,
  ],
  ['an unknown option', "{ seeds: 'a' }", {}, /can't take this.*"seeds"/s],
  ['a Dgraph in vars', "{ vars: { DGRAPH_URL: 'a' } }", {}, /set DGRAPH_TEST_URL/],
  [
    'a missing seed',
    "{ seed: 'none.graphql' }",
    { DGRAPH_BIN: process.execPath },
    /none\.graphql does not exist/,
  ],
  [
    'an address that is none',
    '',
    { DGRAPH_TEST_URL: 'localhost:8080' },
    /DGRAPH_TEST_URL must be an address/,
  ],
])('with %s, the start fails and says why', async ([, options, variables, reason]) => {
  const { code, output } = await createProject(PLAIN).script(`await startGateway(${options});`, variables);
  expect([code, output]).toEqual([1, expect.stringMatching(reason)]);
});

describe.skipIf(!binary).concurrent('on Dgraphs of their own', () => {
  test("the manual's test and init's pass side by side, and the manual's also under Vitest", async () => {
    const guide = readSnippets('getting-started.md').files;
    const example = readSnippets('testing.md').files['test/notes.test.mts'];
    const project = createProject({
      'package.json': JSON.stringify({ scripts: { test: 'echo "Error: no test specified" && exit 1' } }),
      'test/notes.test.mts': example,
      'vitest/notes.spec.mts': example
        .replace('{ after,', '{ afterAll as after,')
        .replace('node:test', 'vitest'),
      ...Object.fromEntries(
        ['schema.graphql', 'seed.graphql', 'src/worker.ts'].map((name) => [name, guide[name]]),
      ),
    });
    await project.init();
    const [byNode, byVitest, types] = await Promise.all([
      run('npm', ['test', '--', '--test-concurrency=2'], project.options()),
      project.node(['node_modules/vitest/vitest.mjs', 'run', '--pool=threads', '--no-cache', '--dir=vitest']),
      project.node([
        'node_modules/typescript/bin/tsc',
        ...'--ignoreConfig --noEmit --strict --module nodenext --target esnext --types node'.split(' '),
        ...['test/notes.test.mts', 'test/gateway.test.mts'],
      ]),
    ]);
    expect(expectSuccess(byNode)).toMatch(/pass 5\b/);
    expect(expectSuccess(byVitest)).toContain('2 passed');
    expectSuccess(types);
    await expectNoTraces(project);
  });

  test('an app with every kind of state works, and reaches nothing real', async ({ onTestFinished }) => {
    const requests = [];
    const decoy = await serveOnLoopback(
      createServer((request, response) => response.end(void requests.push(request.url))),
    );
    onTestFinished(decoy.stop);
    const { origin: url, port } = new URL(decoy.url);
    const real = { DGRAPH_URL: url, SENTRY_DSN: `${url.replace('//', '//key@')}/1`, JWT_JWKS_URL: url };
    const inFile = (name) =>
      Object.entries({ ...real, MAX_BATCH: 1, [name]: 1 }).map((pair) => pair.join('='));
    const project = createProject({
      'app.ts': fixture('app.ts'),
      'app.test.mts': fixture('app.test.mts'),
      '.dev.vars': inFile('FROM_DEV_VARS').join('\n'),
      '.env': inFile('FROM_ENV').join('\n'),
      'wrangler.json': JSON.stringify({
        ...CONFIG,
        vars: { ...real, DGRAPH_USER: 'groot', CONFIGURED_URL: url, GREETING: 'configured', MAX_DEPTH: '3' },
        services: ['DGRAPH', 'OTHER'].map((binding) => ({ binding, service: 'other', remote: true })),
        hyperdrive: [
          { binding: 'SQL', id: 'a', localConnectionString: `postgres://a:b@127.0.0.1:${port}/c` },
        ],
        kv_namespaces: [{ binding: 'STORE', id: 'a', remote: true }],
        ai: { binding: 'AI' },
        ratelimits: [{ name: 'RATE_LIMITER', namespace_id: '1', simple: { limit: 30, period: 60 } }],
        durable_objects: { bindings: [{ name: 'COUNTER', class_name: 'Counter' }] },
        migrations: [{ tag: 'v1', new_sqlite_classes: ['Counter'] }],
      }),
      // 0.0.0.0 leads to the decoy too, but Dgraph takes it for another machine.
      'db/notes.graphql': `type Tag { name: String! @id }
        type Note @auth(query: { or: [${ADMIN}, ${OWNER}] }) { id: ID! owner: String! @search(by: [hash]) text: String }
        type Query { shout: String @lambda  far: String @custom(http: { url: "http://0.0.0.0:${port}", method: GET }) }
        ${signIn({ JWKUrl: url, Algo: '', VerificationKey: '', Audience: ['app'] })}`,
      'db/seed.graphql': `mutation { addTag(input: [{ name: "seeded" }]) { numUids } }
        mutation { addNote(input: [{ owner: "ann", text: "a" }, { owner: "bob", text: "b" }]) { numUids } }`,
    });
    const output = expectSuccess(
      await project.node(['--test', 'app.test.mts'], {
        ...real,
        DECOY: url,
        MAX_BATCH: '1',
        FROM_SHELL: '1',
        CLOUDFLARE_ENV: 'production',
        CLOUDFLARE_INCLUDE_PROCESS_ENV: 'true',
        CLOUDFLARE_API_BASE_URL: url,
        DGRAPH_ALPHA_MUTATIONS: 'disallow',
      }),
    );
    expect(output).toMatch(/pass 8\b/);
    expect(output).toMatch(/^\S.* threw TypeError: \w/m);
    expect(output).toMatch(/The gateway reported: TypeError.*\n +Your code was in app\.ts:\d+/);
    expect(output).toContain(`A test can't reach ${url}`);
    expect(requests).toEqual([]);
    expect(existsSync(project.path('.wrangler/state'))).toBe(false);
  });

  test('nothing is left after a failed start', async () => {
    const project = createProject({ ...PLAIN, 'app.ts': 'export default {' });
    const { code, output } = await project.script('await startGateway();');
    expect([code, output]).toEqual([1, expect.stringMatching(/app\.ts:1/)]);
    await expectNoTraces(project);
  });

  test.skipIf(process.platform !== 'linux').for([
    ['Ctrl-C', 'SIGINT', 'workerd'],
    ['a kill during the start', 'SIGKILL', 'dgraph'],
  ])('nothing is left after %s', async ([, signal, program]) => {
    const project = createProject(PLAIN);
    const { child, closed } = launch(project, `await startGateway(); ${UNTIL_INPUT_ENDS}`);
    await vi.waitFor(() => expect(project.traces().join('\n')).toMatch(new RegExp(`/${program}$`, 'm')), {
      timeout: 120_000,
    });
    process.kill(-child.pid, signal);
    await closed;
    await expectNoTraces(project);
  });
});

describe.skipIf(!binary)('on the Dgraph at DGRAPH_TEST_URL', () => {
  let cluster;
  let url;
  let given;
  beforeAll(async () => {
    const alphaFlags = [`--graphql=lambda-url=http://127.0.0.1:${await findFreePort()}`];
    cluster = await startCluster({ binary, alphaFlags });
    url = cluster.alphas[0].url;
    given = { DGRAPH_TEST_URL: url };
  });
  afterAll(() => cluster?.stop());

  const addByDql = () =>
    fetch(`${url}/mutate?commitNow=true`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: '{ "set": { "precious": "yes" } }',
    });
  const fillAs = async (owner) => putSchema(url, 'type Old { n: Int }', await claimDgraph(url, {}, owner));
  const contents = async () => [
    (await readState(url, {})).schema,
    await queryDql(url, '{ nodes(func: has(precious)) { precious } }'),
  ];

  test.for([
    ['a schema', () => applySchema(url, 'type Old { n: Int }')],
    ['a schema', () => fillAs('dev')],
    ['predicates', async () => {}],
    ['predicates', () => fillAs('testing')],
  ])("%s that the tests didn't put there stay untouched (%#)", async ([what, fill], { onTestFinished }) => {
    onTestFinished(() => drop(url, 'ALL'));
    await fill();
    await addByDql();
    const before = await contents();
    const { output } = await createProject(PLAIN).script('await startGateway();', given);
    expect(output).toContain(`has ${what} that the tests didn't put there`);
    expect(await contents()).toEqual(before);
    expect(before[1].nodes).toHaveLength(1);
  });

  test('a host that is not local is refused', async () => {
    const DGRAPH_TEST_URL = url.replace('127.0.0.1', '0.0.0.0');
    const { output } = await createProject(PLAIN).script('await startGateway();', { DGRAPH_TEST_URL });
    expect(output).toContain('only a Dgraph on this machine');
  });

  test('two files take turns, and leave it empty although neither calls stop()', async () => {
    await fillAs('testing');
    const project = createProject(PLAIN);
    const lines = (name, pause = '') => `const app = await startGateway();
      await app.graphql('mutation { addTag(input: [{ name: "${name}" }]) { numUids } }');
      await startGateway().catch(({ message }) => console.log(message));
      ${pause}
      console.log(JSON.stringify(await app.graphql('{ queryTag { name } }')));`;
    const first = launch(project, lines('first', UNTIL_INPUT_ENDS), given);
    await first.printed('started');
    const second = launch(project, lines('second'), {
      DGRAPH_TEST_URL: url.replace('127.0.0.1', 'localhost'),
    });
    await second.printed('Waiting for another test');
    first.child.stdin.end();
    expect(expectSuccess(await first.closed)).toMatch(/Stop it first.*"queryTag":\[{"name":"first"}\]/s);
    expect(expectSuccess(await second.closed)).toContain('"queryTag":[{"name":"second"}]');
    await expectNoTraces(project);
    expect((await readState(url, {})).schema).toBe('');
  });

  test('after a takeover, requests and resets throw, and delete nothing', async ({ onTestFinished }) => {
    onTestFinished(() => drop(url, 'ALL'));
    const lines = `await using app = await startGateway(); ${UNTIL_INPUT_ENDS}
      for (const step of [app.graphql('{ __typename }'), app.reset()].map((each) => each.catch(String))) console.log(await step);`;
    const { child, printed, closed } = launch(createProject(PLAIN), lines, given);
    await printed('started');
    await fillAs('testing');
    child.stdin.end();
    expect(expectSuccess(await closed).match(/Something else has replaced the schema/g)).toHaveLength(2);
    expect((await readState(url, {})).schema).toContain('type Old');
  });

  test('a wrong seed, setting or base path is named, and a stopped gateway says so', async () => {
    const project = createProject({ ...PLAIN, 'seed.graphql': '\nmutation { addNothing { numUids } }' });
    const output = expectSuccess(
      await project.script(
        `const show = (work) => work.catch(({ message }) => console.log(message));
        await show(startGateway({ seed: 'seed.graphql' }));
        await show(startGateway({ vars: { MAX_DEPTH: 'deep' } }));
        const app = await startGateway({ basePath: '/a/b' });
        await show(app.graphql('{ __typename }'));
        await show(app.scheduled());
        await app.stop();
        await app.stop();
        await show(app.reset());`,
        given,
      ),
    );
    expect(output).toMatch(
      /seed\.graphql:2: .*MAX_DEPTH must be.*give basePath.*scheduled failed.*has stopped/s,
    );
    await expectNoTraces(project);
  });

  test('a project that Vite builds serves its pages to two files at once, and gets nothing from .dev.vars', async () => {
    const project = createProject({
      ...PLAIN,
      'package.json': '{ "type": "module" }',
      'index.html': '<p>A page</p>',
      '.dev.vars': 'ALLOW_INTROSPECTION=false',
      'wrangler.json': JSON.stringify({ ...CONFIG, assets: {} }),
      'vite.config.ts': `import { cloudflare } from '@cloudflare/vite-plugin';
        export default { cacheDir: '.vite', plugins: [cloudflare()] };`,
    });
    const lines = `await using app = await startGateway();
      console.log(await (await app.fetch('/')).text(), (await app.graphql('{ __type(name: "Tag") { name } }')).data);`;
    for (const result of await Promise.all([project.script(lines, given), project.script(lines, given)]))
      expect(expectSuccess(result)).toMatch(/A page.*name: 'Tag'/s);
  });

  const GUARDED = `@auth(query: ${OWNER}, add: ${OWNER}, update: ${ADMIN}, delete: ${ADMIN})`;
  const BY_ROLE = `@auth(add: ${ADMIN})`;
  const WITHHELD = '@generate(mutation: { add: false })';
  test.for([
    ['no schema', undefined, 2, []],
    [
      'rules, and required fields of every kind',
      `enum Kind { SHORT }
      type Note ${GUARDED} { id: ID! owner: String! @search(by: [hash]) folder: Folder! kinds: [Kind!]! at: DateTime! }
      type Folder @secret(field: "password") ${WITHHELD} { name: String! @id notes: [Note]! @hasInverse(field: folder) place: Point! }
      type Plan ${BY_ROLE} { name: String! @id size: Int64! price: Float! isFree: Boolean! }${signIn()}`,
      5,
      [GUARDED, BY_ROLE, WITHHELD],
    ],
    [
      'only rules on the data',
      `type Note ${GUARDED} { id: ID! owner: String! @id }${signIn()}`,
      3,
      [GUARDED],
    ],
    [
      'ClosedByDefault',
      `type Tag ${BY_ROLE} { n: Int }${signIn({ ClosedByDefault: true })}`,
      3,
      [',"ClosedByDefault":true'],
    ],
  ])(
    "with %s, init's tests pass, and all fail without their protections",
    async ([, schema, count, protections]) => {
      const project = createProject(schema && { 'schema.graphql': schema });
      await project.init();
      expect(expectSuccess(await project.node(['--test'], given))).toMatch(new RegExp(`pass ${count}\\b`));

      const opened = 'ALLOW_UNFILTERED_MUTATIONS = "true"';
      project.write({
        'wrangler.toml': project.read('wrangler.toml').replace('ALLOW_UNGUARDED_MUTATIONS = "false"', opened),
        ...(schema && {
          'schema.graphql': protections.reduce((text, each) => text.replace(each, ''), schema),
        }),
      });
      const { output } = await project.node(['--test'], given);
      expect(output).toMatch(new RegExp(`pass 0\\n. fail ${count}\\b`));
      await expectNoTraces(project);
    },
  );
});
