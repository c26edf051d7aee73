import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { applySchema, callGraphql, readStoredSchema } from '../../cli/dgraph/admin.ts';
import { startCluster } from '../../cli/dgraph/cluster.ts';
import { createProject, repository, run } from '../release/project.ts';
import { startServices } from '../release/services.ts';
import { write } from '../schema-change/rig.ts';
import { startServer } from '../support/server.ts';
import { forThisTest } from '../support/stack.ts';
import { useAclCluster } from './acl-cluster.ts';
import { binary } from './database.ts';

// A release starts up to a dozen programs, one after another.
vi.setConfig({ testTimeout: 240_000 });

const WORKER = {
  'src/worker.ts': 'export default { fetch: () => new Response("hello") };\n',
  'wrangler.toml': 'name = "app"\nmain = "src/worker.ts"\ncompatibility_date = "2026-12-01"\n[env.staging]\n',
};
const authorization = (key) =>
  `# Dgraph.Authorization {"VerificationKey":"${key}","Header":"X-Token","Namespace":"app","Algo":"HS256"}`;

function projectWith(files) {
  const project = createProject(files);
  project.linkTools();
  onTestFinished(project.remove);
  return project;
}

function expectEnd({ code, output }, expectedCode, message) {
  expect(output).toMatch(message);
  expect(code, output).toBe(expectedCode);
}

test.for([
  [['schema'], 'The step schema needs --dgraph'],
  [['--allow-breaking'], '--allow-breaking needs --dgraph'],
  [['--schema=a.graphql'], '--schema needs --dgraph'],
  [['schema', '--dgraph=http://127.0.0.1:1'], 'there is no schema.graphql'],
  [['schema', '--dgraph=', '--schema=a.graphql'], '--dgraph'],
  [['schema', '--dgraph=http://127.0.0.1:1', '--schema=a.graphql'], 'because Dgraph could not be reached'],
  [['--dgraph=http://127.0.0.1:1', '--schema=a.graphql', '--dry-run'], 'say by --env which environment'],
])('release %j is refused', async ([args, message]) => {
  const project = projectWith({ ...WORKER, 'a.graphql': 'type A { n: Int }' });
  expectEnd(await project.cli(['release', ...args]), 1, message);
});

describe.skipIf(!binary)('on a real Dgraph', () => {
  let url;
  beforeAll(async () => {
    const cluster = await startCluster({ binary });
    url = cluster.alphas[0].url;
    return cluster.stop;
  });
  const stored = () => readStoredSchema(url, {});
  /** In a folder that has nothing else: no Worker, no commit and no credentials. */
  const releaseAlone = (schema, ...flags) =>
    projectWith({ 'schema.graphql': schema }).cli(['release', 'schema', `--dgraph=${url}`, ...flags]);
  /** Passes everything on to Dgraph, and calls `beforeLoad` when a schema is about to be loaded. */
  const startProxy = (beforeLoad) =>
    forThisTest(
      startServer(async ({ url: path, method, bytes }, response) => {
        if (String(bytes).includes('updateGQLSchema')) await beforeLoad();
        const body = method === 'POST' ? bytes : undefined;
        const reply = await fetch(url + path, {
          method,
          body,
          headers: { 'content-type': 'application/json' },
        });
        response.writeHead(reply.status).end(await reply.text());
      }),
    );

  test('the manual can be followed, from a Dgraph that has no schema', async () => {
    const page = readFileSync(join(repository, 'docs/changing-a-schema.md'), 'utf8');
    const blocks = (language) =>
      [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, text]) => text);
    const [first, optional, required, renamed, earlier] = blocks('graphql');
    const [check, release, backfill, releaseAgain, releaseRenamed, rollBack] = blocks('sh');
    const project = projectWith(WORKER);
    const shell = (schema, command) => {
      project.write({ 'schema.graphql': schema });
      const script = command.replace('npx dgraph-edge', '"$NODE" "$CLI"');
      const env = {
        ...project.isolated,
        PRODUCTION_DGRAPH_URL: url,
        NODE: process.execPath,
        CLI: join(repository, 'cli/main.ts'),
      };
      return run('sh', ['-c', script], { cwd: project.folder, env });
    };
    const notes = async (fields) =>
      (await callGraphql(`${url}/graphql`, `{ queryNote { ${fields} } }`, {})).queryNote;

    expectEnd(await shell(first, release), 0, 'no GraphQL schema yet');
    await write(url, 'addNote(input: [{ text: "a" }, { text: "a" }]) { numUids }');
    expectEnd(await shell(optional, release), 0, 'Note.status is added.');
    const report = await shell(required, check);
    expectEnd(report, 1, /error breaking_change\n {2}Note.status: .* 2 nodes/);
    const words = (text) => text.replace(/\s+/g, ' ');
    expect(words(report.output)).toContain(words(backfill.split("'").at(-2).replace('open', 'unknown')));
    expectEnd(await shell(required, backfill), 0, 'Success');
    expectEnd(await shell(required, releaseAgain), 0, 'Loaded schema.graphql');
    expectEnd(
      await shell(renamed, releaseRenamed),
      0,
      'Note.text is renamed to Note.body, and keeps its data.',
    );
    expect(await notes('body status')).toEqual(Array(2).fill({ body: 'a', status: 'open' }));

    expectEnd(await shell(earlier, release), 1, 'or add --allow-breaking');
    expect(await stored()).toBe(renamed);
    expectEnd(await shell(earlier, rollBack), 0, /Loaded.*Note.status: No field reads/s);
    expect(await notes('text')).toEqual(Array(2).fill({ text: 'a' }));
    expectEnd(await shell(required, release), 0, 'Loaded');
    expect(await notes('status')).toEqual(Array(2).fill({ status: 'open' }));
  });

  test('a rename that would leave data without its rule stops check and a whole release', async () => {
    await applySchema(url, 'type Safe { code: String pin: String @dgraph(pred: "pin") }');
    const worker = (
      names,
    ) => `import { createGateway } from ${JSON.stringify(join(repository, 'src/index.ts'))};
      export default createGateway({ rules: { Safe: { fields: { ${names.map((name) => `${name}: { read: 'nobody' }`)} } } } });`;
    const schema =
      'type Safe { word: String @dgraph(pred: "Safe.code") digits: String @dgraph(pred: "pin") }';
    const project = projectWith({ ...WORKER, 'schema.graphql': schema });
    const found = async (...names) => {
      project.write({ 'src/worker.ts': worker(names) });
      const { stdout } = await project.cli(['check', '--json', '--schema=schema.graphql', `--dgraph=${url}`]);
      return JSON.parse(stdout).findings.flatMap(({ name, message }) =>
        name === 'unguarded_rename' ? message : [],
      );
    };
    expect(await found('code', 'pin', 'digits')).toEqual([]);
    expect(await found('word', 'pin')).toEqual([
      'Safe.word takes its place, and no rule for "read" would cover Safe.code until the schema is loaded.',
      'Safe.digits takes its place, and no rule for "read" would cover Safe.digits once the schema is loaded.',
    ]);
    const released = await project.cli(['release', '--env=staging', '--dry-run', `--dgraph=${url}`]);
    expectEnd(released, 1, 'A rename would leave data without its rule');
  });

  test('check lists a changed rule, takes a file with a BOM and CRLF, and lets Dgraph judge validity', async () => {
    const schema = (roles, field = 'n') => `type Memo @auth(
      add: { rule: "{$role: {in: [${roles.map((role) => `\\"${role}\\"`)}]}}" }
      query: { rule: "query { queryMemo { ${field} } }" }
    ) { n: Int }\n${authorization('key')}\n`;
    await applySchema(url, schema(['admin', 'editor']));
    const check = async (text) => {
      const project = projectWith({ ...WORKER, 'a.graphql': `\uFEFF${text.replaceAll('\n', '\r\n')}` });
      const { stdout } = await project.cli([
        'check',
        '--json',
        '--env=',
        '--schema=a.graphql',
        `--dgraph=${url}`,
      ]);
      return JSON.parse(stdout).findings.filter(({ name }) => /schema|change/.test(name));
    };
    expect(
      await Promise.all([schema(['editor', 'admin']), schema(['admin']), schema(['admin'], 'm')].map(check)),
    ).toMatchObject([
      [],
      [
        {
          name: 'schema_differs',
          place: url,
          message: expect.stringMatching(/:\nMemo: the @auth rule for add changes\.$/),
        },
      ],
      [
        {
          name: 'invalid_schema',
          place: 'a.graphql:1',
          message: expect.stringContaining('Cannot query field "m"'),
        },
      ],
    ]);
  });

  test('a release judges before it sends anything, and loads after the deploy', async () => {
    const [before, after] = ['type Seat { row: Int }', 'type Seat { row: Int price: Int }'];
    await applySchema(url, before);
    await write(url, 'addSeat(input: [{ row: 1 }]) { numUids }');
    const { timeline, variables } = await forThisTest(startServices());
    const proxy = await startProxy(() => timeline.push('load the schema'));
    const project = projectWith({
      ...WORKER,
      'schema.graphql': after,
      'bad.graphql': after.replace('Int }', 'Int! }'),
    });
    project.commit('First');
    const release = (...flags) => project.cli(['release', '--env=staging', ...flags], variables);

    expectEnd(
      await release(`--dgraph=${proxy.url}`, '--schema=bad.graphql'),
      1,
      'Seat.price: It is required',
    );
    expectEnd(await release(`--dgraph=${proxy.url}`, '--dry-run'), 0, 'Would load schema.graphql');
    expectEnd(await release('deploy', '--dry-run'), 0, "Dgraph's schema is not part of this release");
    expect([timeline, await stored()]).toEqual([[], before]);

    expectEnd(await release(`--dgraph=${proxy.url}`), 0, 'Finished: build-worker, upload, deploy, schema');
    expect(timeline.slice(-4)).toEqual([
      'deploy app-staging',
      'finalize',
      'record deploy to staging',
      'load the schema',
    ]);
    expect(await stored()).toBe(after);
  });

  test("no flag permits a change that Dgraph can't apply, and a load that fails all the same is undone", async () => {
    const before = 'type Tag { id: ID! names: [String] owner: String }';
    await applySchema(url, before);
    expectEnd(
      await releaseAlone(before.replace('[String]', 'String'), '--allow-breaking'),
      1,
      'no flag permits it',
    );
    expect(await stored()).toBe(before);

    // The first value comes after the schema was judged.
    let late: Promise<unknown>;
    const proxy = await startProxy(
      () => (late ??= write(url, 'addTag(input: [{ owner: "ann" }]) { numUids }')),
    );
    const result = await releaseAlone(before.replace('owner: String', 'owner: Tag'), `--dgraph=${proxy.url}`);
    expectEnd(result, 1, /failed to alter.*\nDgraph has the previous schema/);
    expect(await stored()).toBe(before);
    expect(await callGraphql(`${url}/graphql`, '{ queryTag { owner } }', {})).toEqual({
      queryTag: [{ owner: 'ann' }],
    });
  });

  test('a complaint that quotes a rule of several lines is one finding', async () => {
    const rule = '"""{\n queryA {\n n } }"""';
    const { output } = await releaseAlone(`type A @auth(query: { rule: ${rule} }) { n: Int }`);
    expect(output.match(/^ {2}schema\.graphql.*/gm)).toEqual([expect.stringContaining(':1: Type A: @auth')]);
  });

  test('no key or secret is printed', async () => {
    const schema = (...comments) => ['type Key { n: Int }', ...comments].join('\n');
    await applySchema(url, schema(authorization('hush-1'), '# Dgraph.Secret API "hush-2"'));
    const jwks =
      '# Dgraph.Authorization {"JWKUrl":"http://127.0.0.1:1/hush-7","Header":"X","Namespace":"a","Audience":["a"]}';
    for (const [comments, message] of [
      [
        [authorization('hush-3'), '# Dgraph.Secret API "hush-4"'],
        /Authorization: It is changed.*Secret API: It is changed/s,
      ],
      [[authorization('hush-5').slice(0, -1)], 'schema.graphql:2: Invalid'],
      [['# Dgraph.Secret API hush-6'], 'schema.graphql:2: incorrect format'],
      [[jwks], 'invalid_schema'],
    ]) {
      const result = await releaseAlone(schema(...comments));
      expectEnd(result, 1, message);
      expect(result.output).not.toContain('hush');
    }
  });
});

describe.skipIf(!binary)('under ACL, with an admin token', () => {
  const TOKEN = { 'X-Dgraph-AuthToken': 'hush-token' };
  const cluster = useAclCluster({ adminToken: 'hush-token' });

  test('the counts are of the namespace, and only a guardian loads', async () => {
    const [before, breaking] = ['type Pin { a: Int }', 'type Pin { a: Int b: Int! }'];
    const headers = await cluster.logIn();
    await applySchema(cluster.url, before, headers);
    await callGraphql(
      `${cluster.url}/graphql`,
      'mutation { addPin(input: [{ a: 1 }]) { numUids } }',
      {},
      headers,
    );
    const project = projectWith({ 'schema.graphql': breaking });
    const release = async (user, ...flags) => {
      const shell = { ...cluster.settingsFor(user), DGRAPH_HEADERS: JSON.stringify(TOKEN) };
      const result = await project.cli(['release', 'schema', `--dgraph=${cluster.url}`, ...flags], shell);
      expect(result.output).not.toMatch(/hush|open-sesame|eyJ/);
      return result;
    };

    const partial = await cluster.addUser({ 'dgraph.graphql.schema': 4, 'dgraph.type': 4, 'Pin.b': 4 });
    expectEnd(await release(partial, '--allow-breaking'), 1, /change_not_examined\n.*may not read Pin.a\./);
    const reader = await cluster.addUser({ 'dgraph.all': 4 });
    expectEnd(await release(reader), 1, 'no value on 1 node');
    expectEnd(await release(reader, '--allow-breaking'), 1, 'must be a guardian');
    expectEnd(await release(reader, '--allow-breaking', '--dry-run'), 0, 'A real release would stop here');
    expect(await readStoredSchema(cluster.url, headers)).toBe(before);
    expectEnd(await release('groot', '--allow-breaking'), 0, 'Loaded');
    expect(await readStoredSchema(cluster.url, headers)).toBe(breaking);
  });
});
