import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { createProject } from '../release/project.ts';

function setUp(files) {
  const project = createProject(files);
  onTestFinished(() => project.remove());
  const read = (path) => readFileSync(project.path(path), 'utf8');
  const snapshot = () => {
    const paths = readdirSync(project.folder, { recursive: true }).filter((path) => path !== 'src');
    return Object.fromEntries(paths.map((path) => [path, read(path)]));
  };
  return { ...project, read, snapshot };
}

test('an empty folder gets a Worker named after it, and a second run changes nothing', async () => {
  const { cli, snapshot } = setUp();
  expect((await cli(['init'])).code).toBe(0);
  const files = snapshot();

  expect(Object.keys(files).sort()).toEqual([
    '.gitignore',
    '.gitlab-ci.yml',
    'package.json',
    'src/worker.ts',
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
  expect(output).toContain('wrangler.jsonc does not run src/worker.ts');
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

test.for(['init', 'dev', 'release'])('%s --help explains itself and does nothing', async (command) => {
  const { cli, path } = setUp();
  const { code, stdout } = await cli([command, '--help']);
  expect(stdout).toContain(`dgraph-edge ${command}`);
  expect(code).toBe(0);
  expect(existsSync(path('package.json'))).toBe(false);
});

test('an unknown command fails, and lists those that exist', async () => {
  const { code, stderr } = await setUp().cli(['deploy']);
  expect(stderr).toMatch(/Unknown command "deploy".*init.*dev.*release/s);
  expect(code).toBe(1);
});
