import { appendFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createProject, repository } from './project.ts';
import { type Services, startServices } from './services.ts';

// A release starts up to a dozen programs, one after another.
vi.setConfig({ testTimeout: 240_000 });

const BARE_CONFIG = 'name = "plain"\nmain = "src/worker.ts"\ncompatibility_date = "2026-12-01"\n';

function createSmallProject(files) {
  const project = createProject({
    'src/worker.ts': 'export default { fetch: () => new Response("hello") };\n',
    'wrangler.toml': BARE_CONFIG,
    ...files,
  });
  project.linkTools();
  return project;
}

async function setUp(files) {
  const project = createSmallProject(files);
  const services = await startServices();
  onTestFinished(() => Promise.all([project.remove(), services.stop()]));
  return { project, ...services };
}

function expectRefusal({ code, output }, message) {
  expect(output).toMatch(message);
  expect(output).not.toMatch(/^\s+at /m);
  expect(code).toBe(1);
}

test('every missing setting is named before anything is built or sent', async () => {
  const { project, addresses, timeline } = await setUp({ 'site/src/pages/index.astro': '' });
  project.commit('First');
  const result = await project.cli(['release', '--site', 'site'], {
    ...addresses,
    SENTRY_ORG: 'acme',
    SENTRY_PROJECT: ' ',
  });

  expectRefusal(result, /Nothing was done/);
  expect(result.output.match(/(?<=^ {2})[A-Z_]+/gm)).toEqual([
    'SENTRY_AUTH_TOKEN',
    'SENTRY_PROJECT',
    'CLOUDFLARE_API_TOKEN',
    'CLOUDFLARE_ACCOUNT_ID',
    'PUBLIC_GATEWAY_URL',
    'PUBLIC_SENTRY_DSN',
  ]);
  expect(existsSync(project.path('.release'))).toBe(false);
  expect(timeline).toEqual([]);
});

test.for([
  { problem: 'an unknown step', args: ['publish'], message: /Unknown step "publish"/ },
  { problem: 'an unknown option', args: ['--dryrun'], message: /Unknown option '--dryrun'.*release --help/ },
  {
    problem: 'a folder that is no site',
    args: ['--site', 'nowhere'],
    name: 'v1',
    message: /"nowhere" is not an Astro/,
  },
  { problem: 'a folder without a commit', args: [], message: /git finds none here/ },
  {
    problem: 'a name that Sentry refuses',
    args: [],
    name: 'feature/x',
    message: /"feature\/x", which Sentry/,
  },
  {
    problem: 'an unknown environment',
    args: ['--env', 'prod'],
    name: 'v1',
    config: '[env.production]',
    message: /no environment "prod".*production/,
  },
  {
    problem: 'an empty environment, where the top level is for local use',
    args: ['--env', ''],
    name: 'v1',
    config: '[env.production]',
    message: /--env is empty.*one of: production/,
  },
  {
    problem: 'a redirect that no build renews',
    args: [],
    name: 'v1',
    files: { '.wrangler/deploy/config.json': '{ "configPath": "../../dist/wrangler.json" }' },
    message: /did not write \.wrangler\/deploy\/config\.json/,
  },
  {
    problem: 'a Workers Site that the build writes',
    args: [],
    name: 'v1',
    config: 'site = { bucket = "src" }\nbuild = { command = "true" }',
    message: /Serve them with "assets"/,
  },
  {
    problem: 'a build that fails',
    args: [],
    name: 'v1',
    config: 'build = { command = "echo out of coffee && false" }',
    message: /build failed.*\] out of coffee/s,
  },
])('refuses $problem', async ({ args, name, config = '', files, message }) => {
  const { project, variables, timeline } = await setUp({ 'wrangler.toml': BARE_CONFIG + config, ...files });
  expectRefusal(await project.cli(['release', ...args], { ...variables, SENTRY_RELEASE: name }), message);
  expect(timeline).toEqual([]);
});

test.for([
  {
    problem: "a wrong setting of production's",
    args: ['--dry-run'],
    config:
      '[env.staging.vars]\nAUTH_REQUIRE = "true"\n[env.production.vars]\nCORS_ORIGINS = "app.example.com"',
    // The first is only a warning, so the release goes on to the second.
    message: /check of production.*AUTH_REQUIRE\b.*could not serve.*CORS_ORIGINS/s,
  },
  {
    problem: 'a cache rule without a document',
    options: '{ cache: { Stars: { maxAge: 5 } } }',
    message: /could not serve.*Stars/s,
  },
])(
  '$problem stops a release before anything is sent',
  async ({ args = [], config = '', options = '', message }) => {
    const { project, variables, timeline } = await setUp({
      'wrangler.toml': BARE_CONFIG + config,
      'src/worker.ts': `import { createGateway } from ${JSON.stringify(join(repository, 'src/index.ts'))};
export default createGateway(${options});`,
    });
    project.write({ '../secrets.env': 'DGRAPH_URL=http://127.0.0.1:1' });
    const result = await project.cli(['release', '--secrets-file=../secrets.env', ...args], {
      ...variables,
      SENTRY_RELEASE: 'v1',
    });
    expectRefusal(result, message);
    expect(timeline).toEqual([]);
  },
);

test('a site that would serve its maps inside its scripts is refused', async () => {
  const { project } = await setUp({
    'site/src/pages/index.astro': '<p>Hello</p>',
    'site/public/app.js': 'go();\n//# sourceMappingURL=data:application/json;base64,e30=\n',
  });
  const result = await project.cli(['release', 'build-site', '--site', 'site'], { SENTRY_RELEASE: 'v1' });
  expectRefusal(result, /app\.js holds its source map/);
});

test('a site with its own wrangler.toml is deployed by it, with its unmapped scripts untouched', async () => {
  const vendorScript = 'console.log("vendor");\n';
  const { project, variables, cloudflare } = await setUp({
    'site/wrangler.toml': 'name = "shop"\ncompatibility_date = "2026-12-01"\n',
    'site/astro.config.mjs':
      'export default { vite: { build: { sourcemap: "hidden", assetsInlineLimit: 0 } } };',
    'site/src/pages/index.astro': '<script>console.log(location.href);</script>',
    'site/public/vendor.js': vendorScript,
  });
  const { code, output } = await project.cli(['release', '--site', 'site'], {
    ...variables,
    SENTRY_RELEASE: 'shop@1.0.0',
    PUBLIC_GATEWAY_URL: 'http://127.0.0.1:1',
    PUBLIC_SENTRY_DSN: 'http://key@127.0.0.1:1/1',
  });
  expect(code, output).toBe(0);
  expect(output).toMatch(/no source map.*vendor\.js/);
  expect(String(cloudflare.workers.get('shop').assets.get('/vendor.js').bytes)).toBe(vendorScript);
});

describe('one build, in a shallow clone of a project without environments', () => {
  const project = createSmallProject();
  let services: Services;
  let head: string;
  const release = (args, variables) =>
    project.cli(['release', ...args], { ...services.variables, ...variables });

  beforeAll(async () => {
    services = await startServices();
    services.sentry.previousCommit = project.commit('Released before');
    project.commit('Beyond the depth of the clone');
    head = project.commit('The tip');
    project.git('clone', '--depth=1', '--no-local', '--bare', '.', '../shallow');
    rmSync(project.path('.git'), { recursive: true });
    project.git('init', '--separate-git-dir=../shallow');
    project.git('reset');
  });
  afterAll(() => Promise.all([project.remove(), services.stop()]));

  test('a failed upload stops the deploy, even where sentry-cli is told to allow failures', async () => {
    services.sentry.refuseUploads = true;
    expectRefusal(await release([], { SENTRY_ALLOW_FAILURE: '1' }), /sourcemaps upload failed/);
    services.sentry.refuseUploads = false;
    expect(services.timeline).toEqual(['create release', 'set commits']);
  });

  test('the release has the commits that the clone has', () => {
    expect(project.git('rev-parse', '--is-shallow-repository')).toBe('true');
    expect(services.sentry.releases.get(head).commits.map(({ id }) => id)).toEqual([head]);
  });

  test('the deploy step refuses a build whose maps were not uploaded', async () => {
    expectRefusal(await release(['deploy']), /source maps of worker are not in Sentry/);
  });

  test('a retry finishes the release, with maps and variables kept by default', async () => {
    const { code, output } = await release(['upload', 'deploy']);
    expect(code, output).toBe(0);
    expect(output).toMatch(/Worker "plain", which is production.*== upload/s);
    const { files, metadata } = services.cloudflare.workers.get('plain');
    expect(Object.keys(files)).toEqual(['worker.js', 'worker.js.map']);
    expect(metadata.keep_bindings).toContain('plain_text');
    expect(services.sentry.deploys).toMatchObject([{ version: head, environment: 'production' }]);
  });

  test('a deploy that Cloudflare refuses is not recorded', async () => {
    const before = [...services.timeline];
    expectRefusal(await release(['deploy'], { CLOUDFLARE_API_TOKEN: 'expired' }), /wrangler deploy failed/);
    expect(services.timeline).toEqual(before);
  });

  test('files that changed after the build are not deployed', async () => {
    const bundle = '.release/worker/files/worker.js';
    const built = readFileSync(project.path(bundle));
    project.write({ [bundle]: `${built}\n` });
    expectRefusal(await release(['deploy']), /changed after the build/);
    project.write({ [bundle]: built });
  });

  test("uncommitted changes do not pass for the commit's release", async () => {
    appendFileSync(project.path('src/worker.ts'), '// changed\n');
    expectRefusal(await release(['deploy']), `built for release ${head}, not for ${head}-dirty`);
  });
});
