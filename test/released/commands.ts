import { existsSync, readFileSync } from 'node:fs';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { createProject, run } from '../release/project.ts';
import { dgraph, inPackage, readManifest } from './installation.ts';

// Each start of dev or release takes a second, so it is test/dev and test/release that run every flag through.
describe('the command', { timeout: 120_000 }, () => {
  const project = createProject({
    'wrangler.toml':
      'name = "a"\nmain = "src/worker.ts"\ncompatibility_date = "2026-12-01"\n[env.production]',
    'src/worker.ts': "import { createGateway } from 'dgraph-edge';\nexport default createGateway();",
  });
  afterAll(project.remove);

  function cli(line, { folder, isolated } = project) {
    const program = inPackage(readManifest().bin['dgraph-edge']);
    const env = { ...isolated, DGRAPH_URL: dgraph.url, SENTRY_RELEASE: 'r1' };
    return run(process.execPath, [program, ...line.split(' ')], { cwd: folder, env, timeout: 100_000 });
  }

  test.for(['--version', '-v'])('%s', async (flag) => {
    expect(await cli(flag)).toMatchObject({ code: 0, stdout: `${readManifest().version}\n` });
  });

  // Help is shown only once the other flags have been accepted.
  test.for([
    ['--help', [/\binit\b/, /\bdev\b/, /\brelease\b/]],
    ['-h', [/Usage/]],
    ['init --help -h', [/Usage: dgraph-edge init/]],
    [
      'dev --site=a --env=a --base-path=a --port=1 --inbox-port=2 --site-port=3 --help -h',
      [/--port .*8787/, /--inbox-port .*8788/, /--site-port .*4321/, /DGRAPH_URL/, /DGRAPH_BIN/],
    ],
    [
      'release --env=a --site=a --secrets-file=a --dry-run --help -h',
      [/--env .*staging/, /SENTRY_URL/, /SENTRY_SITE_PROJECT/, /SENTRY_RELEASE/],
    ],
    ['dev --schema=a --seed=a --data=a --demo --origin=a --origin=b --help', [/--schema .*schema\.graphql/]],
    [
      'check a b --schema=a --dgraph=a --env=a --secrets-file=a --ignore=a --ignore=b --strict --json --help -h',
      [/Usage: dgraph-edge check/, /DGRAPH_USER/, /DGRAPH_PASSWORD/, /DGRAPH_NAMESPACE/, /DGRAPH_HEADERS/],
    ],
    ['--help', [/\btoken\b/]],
    [
      'token --sub=a --claim=a --top-claim=a --expires-in=a --schema=a --help -h',
      [/Usage: dgraph-edge token/],
    ],
    ['dev --load --local-tokens --lambda-url=a --dgraph-port=1 --help', [/Usage: dgraph-edge dev/]],
  ])('%s', async ([line, patterns]) => {
    const { code, output } = await cli(line);
    expect(code, output).toBe(0);
    for (const pattern of patterns) expect(output).toMatch(pattern);
  });

  const busy = new URL(dgraph.url).port;
  const needed = [
    'SENTRY_AUTH_TOKEN',
    'SENTRY_ORG',
    'SENTRY_PROJECT',
    'CLOUDFLARE_API_TOKEN',
    'CLOUDFLARE_ACCOUNT_ID',
    'PUBLIC_GATEWAY_URL',
    'PUBLIC_SENTRY_DSN',
  ];
  test.for([
    ['dev', 'a busy --port', `--port=${busy}`, [busy, '--port']],
    [
      'dev',
      'a busy --site-port',
      `--port=0 --inbox-port=0 --site=. --site-port=${busy}`,
      [busy, '--site-port'],
    ],
    ['release', 'no variables', 'build-worker build-site upload deploy --env=production --site=.', needed],
    ['dev', 'a busy --dgraph-port', `--dgraph-port=${busy}`, [busy, '--dgraph-port']],
    ['token', 'a time without a unit', '--expires-in=5', ['--expires-in']],
  ])('%s stops at %s', async ([command, , flags, named]) => {
    const { code, output } = await cli(`${command} ${flags}`);
    expect(code, output).toBe(1);
    for (const text of named) expect(output).toContain(text);
  });

  test('init', async () => {
    const empty = createProject();
    onTestFinished(empty.remove);
    expect((await cli('init', empty)).code).toBe(0);
    const files = ['src/worker.ts', 'wrangler.toml', 'tsconfig.json', '.gitlab-ci.yml', '.gitignore'];
    expect(files.filter((path) => !existsSync(empty.path(path)))).toEqual([]);
    expect(JSON.parse(readFileSync(empty.path('package.json'), 'utf8')).scripts).toMatchObject({
      dev: 'dgraph-edge dev',
      release: 'dgraph-edge release',
      typecheck: expect.stringContaining('tsc'),
    });
  });

  test('init, beside a schema', async () => {
    const key = 'a-shared-secret-of-more-than-32-bytes';
    const beside = createProject({
      'schema.graphql': `
        type Query { a: String @custom(http: { url: "http://127.0.0.1/", method: GET, forwardHeaders: ["X-Tenant"] }) }
# Dgraph.Authorization {"VerificationKey":"${key}","Header":"X-Token","Namespace":"n","Algo":"HS256","Audience":["app"]}`,
    });
    onTestFinished(beside.remove);
    expect((await cli('init', beside)).code).toBe(0);
    const [config, secrets] = ['wrangler.toml', '.dev.vars'].map((path) =>
      readFileSync(beside.path(path), 'utf8'),
    );
    const vars = {
      DGRAPH_AUTH_HEADER: 'X-Token',
      JWT_ALGORITHMS: 'HS256',
      JWT_AUDIENCE: 'app',
      FORWARD_HEADERS: 'X-Tenant',
    };
    for (const [name, value] of Object.entries(vars))
      expect(config).toMatch(new RegExp(`^${name} = "${value}"`, 'im'));
    expect(config).not.toContain(key);
    expect(secrets).toMatch(new RegExp(`^JWT_SECRET=.?${key}`, 'm'));
  });
});
