import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { unstable_readConfig } from 'wrangler';
import { parse } from 'yaml';
import { createProject } from '../release/project.ts';

function setUp(files) {
  const project = createProject(files);
  onTestFinished(() => project.remove());
  const read = (path) => readFileSync(project.path(path), 'utf8');
  const snapshot = () => {
    const paths = readdirSync(project.folder, { recursive: true }).filter(
      (path) => !['src', 'test'].includes(path),
    );
    return Object.fromEntries(paths.map((path) => [path, read(path)]));
  };
  return { ...project, read, snapshot };
}

// The parser doesn't know GitLab's own tags.
const pipelineIn = (read) => parse(read('.gitlab-ci.yml'), { logLevel: 'error' });

test('an empty folder gets a Worker named after it, and a second run changes nothing', async () => {
  const { cli, snapshot } = setUp();
  expect((await cli(['init'])).code).toBe(0);
  const files = snapshot();

  expect(Object.keys(files).sort()).toEqual([
    '.gitignore',
    '.gitlab-ci.yml',
    'package.json',
    'src/worker.ts',
    'test/gateway.test.mts',
    'tsconfig.json',
    'wrangler.toml',
  ]);
  expect(files['wrangler.toml']).toContain('name = "my-project"');
  expect(Object.values(files).join()).not.toContain('{{');

  expect((await cli(['init'])).output).not.toMatch(/created|added/);
  expect(snapshot()).toEqual(files);
});

test('what a project has stays as it is', async () => {
  const own = { 'src/worker.ts': '// mine', 'wrangler.jsonc': '{ "main": "app.ts" }', 'tsconfig.json': '{}' };
  const manifest = {
    scripts: { dev: 'astro dev', release: 'npm publish' },
    name: '@acme/Shop',
    dependencies: { wrangler: '4.0.0', 'dgraph-edge': 'file:dgraph-edge.tgz' },
    allowScripts: { 'esbuild@0.28.2': false },
    custom: [1],
  };
  const { cli, read, snapshot } = setUp({
    ...own,
    '.gitignore': '/node_modules',
    'package.json': JSON.stringify(manifest, null, '\t'),
  });
  const { output } = await cli(['init']);

  expect(snapshot()).toMatchObject(own);
  expect(snapshot()).not.toHaveProperty(['wrangler.toml']);
  expect(output).toContain('wrangler.jsonc runs app.ts. Mount the gateway');
  expect(read('.gitignore')).toBe('/node_modules\n.wrangler/\n.dev.vars*\n.env\n');

  const after = JSON.parse(read('package.json'));
  expect(read('package.json')).toMatch(/^{\n\t"scripts"/);
  expect(after).toMatchObject(manifest);
  expect(after.devDependencies).not.toHaveProperty('wrangler');
  expect(after.allowScripts).not.toHaveProperty('esbuild');

  // The pipeline must not run the project's own "release".
  expect(after.scripts['gateway:release']).toBe('dgraph-edge release');
  expect(read('.gitlab-ci.yml')).toContain('npm run gateway:release');
  expect(read('.gitlab-ci.yml')).not.toContain('npm run release');
  expect(output).toContain('npm run gateway:dev');
});

test("beside the project's own runner, the first test has a script and a name that don't disturb it", async () => {
  const { cli, read, write, snapshot } = setUp({ 'package.json': '{ "scripts": { "test": "vitest run" } }' });
  await cli(['init']);
  expect(JSON.parse(read('package.json')).scripts).toMatchObject({
    test: 'vitest run',
    'gateway:test': 'node --test test/gateway.mts',
  });
  expect(read('test/gateway.mts')).toContain('startGateway()');
  expect(pipelineIn(read).test).toMatchObject({
    services: [{ name: expect.stringMatching(/^dgraph\/standalone:/), alias: 'dgraph' }],
    variables: { DGRAPH_TEST_URL: 'http://dgraph:8080' },
    script: ['npm run gateway:test'],
  });

  write({ 'test/gateway.mts': '// mine' });
  const files = snapshot();
  await cli(['init']);
  expect(snapshot()).toEqual(files);
});

test.for([
  ['export default app;', "{ basePath: '/db' }"],
  [
    "import { createGateway } from 'dgraph-edge'; app.route('/api/v1', createGateway());",
    "{ basePath: '/api/v1' }",
  ],
  ["import { createGateway } from 'dgraph-edge'; export default createGateway();", ''],
])('for the Worker %j, the first test starts with (%s)', async ([code, options]) => {
  const { cli, read } = setUp({ 'wrangler.toml': 'main = "app.ts"', 'app.ts': code });
  await cli(['init']);
  expect(read('test/gateway.test.mts')).toContain(`startGateway(${options})`);
  // This configuration leaves those writes open.
  expect(read('test/gateway.test.mts')).not.toContain('UNGUARDED_MUTATION');
});

test.for([
  ['@acme/Shop_API', 'acme-shop-api'],
  ['"\n[vars]', 'vars'],
  ['星', 'gateway'],
  [`${'a'.repeat(46)}-long`, 'a'.repeat(46)],
])('the package %j gives the Worker the name %s', async ([name, expected]) => {
  const { cli, read } = setUp({ 'package.json': JSON.stringify({ name }) });
  await cli(['init']);
  expect(read('wrangler.toml').split('\n')[0]).toBe(`name = "${expected}"`);
});

test.for(['{ "name": ', '[]', '{ "scripts": "none" }'])('the package.json %s is refused', async (text) => {
  const { cli, snapshot } = setUp({ 'package.json': text });
  const { code, output } = await cli(['init']);
  expect(output).toContain('package.json is not valid');
  expect(code).toBe(1);
  expect(snapshot()).toEqual({ 'package.json': text });
});

test('a package.json in a legacy code page is refused, not rewritten', async () => {
  const bytes = Buffer.from('{ "author": "Zoë" }', 'latin1');
  const { cli, path } = setUp({ 'package.json': bytes });
  expect((await cli(['init'])).output).toContain('package.json:1 is not valid UTF-8');
  expect(readFileSync(path('package.json'))).toEqual(bytes);
});

test.for(['init', 'dev', 'token', 'check', 'release'])(
  '%s --help explains itself and does nothing',
  async (command) => {
    const { cli, path } = setUp();
    const { code, stdout } = await cli([command, '--help']);
    expect(stdout).toContain(`dgraph-edge ${command}`);
    expect(code).toBe(0);
    expect(existsSync(path('package.json'))).toBe(false);
  },
);

test('an unknown command fails, and lists those that exist', async () => {
  const { code, stderr } = await setUp().cli(['deploy']);
  expect(stderr).toMatch(/Unknown command "deploy".*init.*dev.*release/s);
  expect(code).toBe(1);
});

test('a new project closes unguarded writes and keeps logs without query strings, everywhere', async () => {
  const { cli, path } = setUp();
  expect((await cli(['init'])).output).toMatch(/^closed +anonymous writes.*ALLOW_UNGUARDED_MUTATIONS/m);
  for (const env of ['', 'staging', 'production']) {
    expect(unstable_readConfig({ config: path('wrangler.toml'), env })).toMatchObject({
      vars: { ALLOW_UNGUARDED_MUTATIONS: 'false' },
      observability: { enabled: true, redact_query_string: true },
    });
  }
  expect((await cli(['init'])).output).not.toMatch(/^check/m);
});

test("what an existing configuration lacks is said, and a comment doesn't count", async () => {
  const { cli } = setUp({
    'wrangler.jsonc': `{
      "main": "src/worker.ts",
      "compatibility_date": "2024-01-01",
      "compatibility_flags": ["nodejs_compat"]
      // "env": { "staging": { "vars": { "ALLOW_UNGUARDED_MUTATIONS": "false" } } }
    }`,
  });
  const { output } = await cli(['init']);
  expect(output.match(/^(check|closed).*/gm)).toEqual([
    expect.stringContaining('set ALLOW_UNGUARDED_MUTATIONS'),
    expect.stringContaining('straight to production'),
    expect.stringContaining('set preview_urls to false'),
    expect.stringMatching(/2024-01-01.*needs 2024-10-14.*add enable_request_signal to/),
  ]);
});

describe('with pnpm', () => {
  test.for([
    ['a lock file', { 'pnpm-lock.yaml': '' }, {}, '10'],
    ['packageManager', { 'package.json': '{ "packageManager": "pnpm@10.30.1+sha512.0" }' }, {}, '10.30.1'],
    ['pnpm exec', {}, { npm_config_user_agent: 'pnpm/11.2.0 npm/? node/v24.0.0' }, '11.2.0'],
  ])('known by %s, the tools may install and the pipeline uses it', async ([, files, variables, version]) => {
    const { cli, read } = setUp(files);
    expect((await cli(['init'], variables)).output).toContain('  pnpm run dev');
    await cli(['init'], variables);
    expect(parse(read('pnpm-workspace.yaml'))).toEqual({
      allowBuilds: { '@sentry/cli': true, esbuild: true, workerd: true },
    });
    expect(read('.gitlab-ci.yml')).toContain(`pnpm@${version} && pnpm install --frozen-lockfile`);
    expect(read('.gitlab-ci.yml')).not.toMatch(/ npm (ci|run)|package-lock/);
  });

  test("the project's own approvals stay, and the missing ones are named", async () => {
    const own = { 'pnpm-lock.yaml': '', 'pnpm-workspace.yaml': 'onlyBuiltDependencies:\n  - esbuild\n' };
    const { cli, snapshot } = setUp(own);
    expect((await cli(['init'])).output).toContain('"pnpm approve-builds" and choose @sentry/cli, workerd');
    expect(snapshot()).toMatchObject(own);
  });

  test('the "--" that pnpm passes on is no argument', async () => {
    expect((await setUp().cli(['release', '--', '--help'])).stdout).toContain('Usage: dgraph-edge release');
  });
});

test("beside a Worker of the project's own, it prints the lines to add and writes no second one", async () => {
  const { cli, path, write } = setUp({
    'wrangler.toml': 'main = "./app.ts"',
    'app.ts': 'export default app;',
  });
  expect((await cli(['init'])).output).toContain("app.route('/db', createGateway());");
  expect(existsSync(path('src'))).toBe(false);
  write({ 'app.ts': "import { createGateway } from 'dgraph-edge';" });
  expect((await cli(['init'])).output).not.toContain('Mount the gateway');
});

test.for([
  ['no environments', 'main = "a.ts"', { production: '' }],
  ['only staging', '[env.staging.vars]', { staging: 'staging', production: '' }],
  ['another name for production', '[env.staging]\n[env.prod]', { staging: 'staging', production: 'prod' }],
])('with %s, the pipeline deploys what there is', async ([, config, expected]) => {
  const { cli, read } = setUp({ 'wrangler.toml': config });
  await cli(['init']);
  const deploys = Object.entries(pipelineIn(read)).filter(([, job]) => job.extends === '.deploy');
  const targets = deploys.map(([name, { script }]) => [name, /deploy --env="(.*)"$/.exec(script[0])[1]]);
  expect(Object.fromEntries(targets)).toEqual(expected);
});

test.for([
  ['yarn.lock', 'yarn install --frozen-lockfile', 'yarn run check'],
  ['bun.lock', 'bun install --frozen-lockfile', 'bun run check'],
])('with a %s, the pipeline uses that manager', async ([lockFile, install, check]) => {
  const { cli, read } = setUp({ [lockFile]: '' });
  await cli(['init']);
  expect(pipelineIn(read)).toMatchObject({
    default: { before_script: [expect.stringContaining(install)], cache: { key: { files: [lockFile] } } },
    checks: { script: expect.arrayContaining([check]) },
  });
});
