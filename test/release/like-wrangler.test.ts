import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { FOR_EVERY_TOOL } from '../../cli/tools.ts';
import { createProject, repository, run } from './project.ts';
import { startServices } from './services.ts';

vi.setConfig({ testTimeout: 240_000 });

const BASE = { name: 'app', main: 'src/worker.ts', compatibility_date: '2026-12-01' };
const answering = (value, imports = '') =>
  `${imports}\nexport default { fetch: () => Response.json([${value}]) };\n`;
const EMPTY_WASM = Buffer.from([0, 0x61, 0x73, 0x6d, 1, 0, 0, 0]);

/** Writes a Worker and a page that say what they were built for, and notes any token that it can see. */
const BUILD_SCRIPT = `
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
const label = JSON.stringify(process.argv[2] ?? process.env.LABEL);
mkdirSync('dist/public', { recursive: true });
writeFileSync('dist/worker.js', \`export default { fetch: () => new Response(\${label}) };\`);
writeFileSync('dist/public/index.html', label);
appendFileSync('../builds', \`\${label} \${process.env.CLOUDFLARE_API_TOKEN} \${process.env.SENTRY_AUTH_TOKEN}\\n\`);`;
const BUILT = { main: 'dist/worker.js', assets: { directory: 'dist/public' } };

const VITE_PROJECT = {
  'package.json': '{ "type": "module", "scripts": { "build": "vite build" } }',
  'vite.config.ts': `import { cloudflare } from '@cloudflare/vite-plugin';
    export default { plugins: [cloudflare()], environments: { app: { build: { sourcemap: true } } } };`,
  'index.html': '<script type="module">console.log(import.meta.env.MODE)</script>',
  'src/worker.ts': answering(
    "import.meta.env.MODE, text, import('./lazy.ts')",
    "import text from './a.txt';",
  ),
  'src/lazy.ts': 'export const lazy = Math.random();',
  'src/a.txt': 'some text',
  '.dev.vars': 'LOCAL_SECRET=hunter',
};

/** Each is released as a pipeline does it, with the builds of all environments in one job and the deploy in another. */
const CASES = [
  {
    has: 'environments with their own commands',
    config: {
      ...BUILT,
      build: { command: 'node build.mjs top' },
      env: { production: { build: { command: 'node build.mjs live' } }, staging: {} },
    },
    files: { 'build.mjs': BUILD_SCRIPT },
    shows: 'live',
    builds: ['"top" undefined undefined', '"live" undefined undefined'],
  },
  {
    has: "one command that reads the environment's .env",
    config: { ...BUILT, build: { command: 'node build.mjs' }, env: { production: {}, staging: {} } },
    files: { 'build.mjs': BUILD_SCRIPT, '.env.staging': 'LABEL=trial', '.env.production': 'LABEL=live' },
    shows: 'live',
    builds: ['"live" undefined undefined', '"trial" undefined undefined'],
  },
  {
    has: "an environment's own main, define and minify, and its bindings",
    config: {
      env: {
        staging: {},
        production: {
          main: 'src/live.ts',
          define: { LABEL: '"live"' },
          minify: true,
          upload_source_maps: false,
          vars: { LIMITS: { most: 5 } },
          kv_namespaces: [{ binding: 'STORE', id: 'a'.repeat(32) }],
          placement: { mode: 'smart' },
        },
      },
    },
    files: { 'src/live.ts': answering('LABEL') },
    shows: 'live',
  },
  {
    has: 'module rules',
    env: '',
    config: {
      find_additional_modules: true,
      rules: [
        { type: 'Text', globs: ['**/queries/*.graphql'], fallthrough: true },
        { type: 'Data', globs: ['**/raw/*.txt'], fallthrough: true },
        { type: 'ESModule', globs: ['locales/*.mjs'] },
      ],
    },
    files: {
      'src/worker.ts': answering(
        'a, b, c, d',
        `import a from './queries/[id].graphql'; import b from './raw/b.txt'; import c from './c.wasm'; import d from '../d.html';`,
      ),
      'src/queries/[id].graphql': '{ a }',
      'src/raw/b.txt': Buffer.from([0xff, 0]),
      'src/c.wasm': EMPTY_WASM,
      'd.html': '<p>',
      'src/locales/de.mjs': 'export default "Hallo";',
    },
    shows: 'Hallo',
  },
  {
    has: 'no_bundle, with a map beside the script',
    env: '',
    config: { main: 'worker.js', no_bundle: true, rules: [{ type: 'CommonJS', globs: ['lib/*.cjs'] }] },
    files: {
      'worker.js': `${answering('a', "import a from './lib/a.cjs';")}//# sourceMappingURL=worker.js.map\n`,
      'worker.js.map':
        '{"version":3,"sources":["./src/worker.ts"],"sourcesContent":["a"],"mappings":";AAAA"}',
      'lib/a.cjs': 'module.exports = "as it is";',
      '.release/site/files/index.html': 'of an earlier step',
    },
    linksTools: '..',
    shows: 'as it is',
  },
  {
    has: 'the whole folder as its assets',
    env: '',
    config: { assets: { directory: '.', binding: 'ASSETS', run_worker_first: ['/db/*'] } },
    files: {
      '.assetsignore': 'node_modules\n.wrangler\nsrc\nwrangler.json\n*.md\n!public.md\n_headers',
      'index.html': 'The site',
      'docs/private.md': 'no',
      'public.md': 'yes',
      _headers: '/*\n  X-Frame-Options: DENY',
    },
    linksTools: '..',
    shows: 'The site',
  },
  {
    has: 'production at the top level, beside staging',
    env: '',
    config: { define: { LABEL: '"live"' }, env: { staging: { define: { LABEL: '"trial"' } } } },
    files: { 'src/worker.ts': answering('LABEL') },
    shows: 'live',
  },
  {
    has: "Cloudflare's Vite plugin",
    config: {
      assets: { not_found_handling: 'single-page-application' },
      env: { production: { vars: { STAGE: 'live' } }, staging: { vars: { STAGE: 'trial' } } },
    },
    files: VITE_PROJECT,
    prepare: ['npm', ['run', 'build'], { CLOUDFLARE_ENV: 'production' }],
    shows: '"production"',
  },
];

/** What Cloudflare holds, without what a release adds on purpose: debug ids, maps, two variables and a message. */
function comparable(cloudflare) {
  const withoutIds = (code) =>
    code
      .replace(/^;?!function\(\)\{try\{.*_sentryDebugIds.*$/m, '')
      .replace(/^\/\/# (debugId|sourceMappingURL)=.*$/gm, '')
      .replace(/\n+/g, '\n')
      .trim();
  return [...cloudflare.workers.values()].map(({ name, metadata, modules, assets }) => {
    const { annotations, keep_bindings, bindings, ...settings } = metadata;
    return {
      name,
      settings,
      bindings: bindings.filter((binding) => !/^SENTRY_(RELEASE|ENVIRONMENT)$/.test(binding.name)),
      modules: Object.fromEntries(
        Object.entries(modules)
          .filter(([, { type }]) => type !== 'application/source-map')
          .map(([path, { type, bytes }]) => [
            posix.normalize(path),
            [type, withoutIds(bytes.toString('latin1'))],
          ]),
      ),
      assets: Object.fromEntries([...assets].map(([path, { type, bytes }]) => [path, [type, String(bytes)]])),
      calls: cloudflare.requests.filter((request) => !request.startsWith('GET')),
    };
  });
}

async function setUp({ config, files, linksTools }) {
  const project = createProject({
    'wrangler.json': JSON.stringify({ ...BASE, ...config }),
    'src/worker.ts': answering('"plain"'),
    ...files,
  });
  project.linkTools(linksTools);
  const services = await startServices();
  onTestFinished(() => Promise.all([project.remove(), services.stop()]));
  return { project, ...services };
}

test.for(CASES)('a project with $has uploads what wrangler would', async (example) => {
  const { env = 'production', prepare, shows, builds } = example;
  const succeed = async (running) => {
    const { code, output } = await running;
    expect(code, output).toBe(0);
  };
  const [ours, theirs] = await Promise.all([setUp(example), setUp(example)]);

  const byRelease = async ({ project, variables }) => {
    const release = (...args) =>
      succeed(project.cli(['release', ...args], { ...variables, SENTRY_RELEASE: 'v1' }));
    await release('build-worker', 'upload');
    project.discard('dist', '.wrangler');
    await release('deploy', `--env=${env}`);
  };
  const byWrangler = async ({ project, variables }) => {
    const options = (more) => ({
      cwd: project.folder,
      env: { ...project.isolated, ...FOR_EVERY_TOOL, ...more },
    });
    project.discard('.release');
    if (prepare) await succeed(run(prepare[0], prepare[1], options(prepare[2])));
    const wrangler = join(repository, 'node_modules/wrangler/bin/wrangler.js');
    await succeed(run(process.execPath, [wrangler, 'deploy', `--env=${env}`], options(variables)));
  };
  await Promise.all([byRelease(ours), byWrangler(theirs)]);

  const uploaded = comparable(ours.cloudflare);
  expect(uploaded).toEqual(comparable(theirs.cloudflare));
  const [{ modules, assets }] = uploaded;
  expect(Object.values({ ...modules, ...assets }).join()).toContain(shows);

  const [{ files: scripts, metadata }] = ours.cloudflare.workers.values();
  const script = scripts[metadata.main_module];
  expect(ours.sentry.find('minified_source', /^\/\/# debugId=(.+)$/m.exec(script)[1])).toBe(script);

  const log = ours.project.path('../builds');
  expect(existsSync(log) ? readFileSync(log, 'utf8').trim().split('\n') : undefined).toEqual(builds);
  const left = [
    ...readdirSync(ours.project.folder),
    ...readdirSync(ours.project.path('.release'), { recursive: true }),
  ];
  expect(left.filter((path) => /^\.dgraph-edge|\/\.dev\.vars/.test(path))).toEqual([]);
});

test('assets that hold what is private are named', async () => {
  const project = createProject({
    'wrangler.json': JSON.stringify({ ...BASE, assets: { directory: '.' } }),
    'src/worker.ts': answering('1'),
    '.dev.vars': 'A=hunter',
  });
  project.linkTools('..');
  onTestFinished(project.remove);
  const { output } = await project.cli(['release', 'build-worker'], { SENTRY_RELEASE: 'v1' });
  expect(output).toContain('The assets include .dev.vars, src/worker.ts, which anybody could download.');
});

test('a Vite project without a source map is released, with a warning', async () => {
  const { project, variables, cloudflare } = await setUp({
    files: {
      ...VITE_PROJECT,
      'vite.config.ts': `import { cloudflare } from '@cloudflare/vite-plugin';
        export default { plugins: [cloudflare()] };`,
    },
  });
  const { code, output } = await project.cli(['release'], { ...variables, SENTRY_RELEASE: 'v1' });
  expect(code, output).toBe(0);
  expect(output).toContain('No source map lies beside index.js');
  expect(comparable(cloudflare)[0].modules['index.js'][1]).toContain('"production"');
});
