import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { check } from '../../cli/check/command.ts';
import { FINDING_NAMES } from '../../cli/check/finding.ts';
import { createProject, repository } from '../release/project.ts';
import { BASE, SOUND } from './examine.ts';

const WORKER = `
import { env } from 'cloudflare:workers';
import * as z from 'zod';
import { createGateway, defineRoute } from ${JSON.stringify(join(repository, 'src/index.ts'))};
import schema from './dgraph.graphql';

export default createGateway({
  schema,
  authenticate: () => undefined,
  cache: env.STAGE === 'broken' ? { Users: { ttl: 5 } } : {},
  routes: [
    defineRoute({
      method: 'GET',
      path: '/users/:name',
      input: z.object({ name: z.string() }),
      graphql: \`query ($name: String!) { getUser(name: $name) { \${env.STAGE === 'typo' ? 'nmae' : 'name'} } }\`,
    }),
    defineRoute({ method: 'GET', path: '/all', access: () => true, dql: '{ all(func: has(User.name)) { uid } }' }),
  ],
});`;

let project;
beforeAll(() => {
  const env = {
    staging: { ...SOUND, vars: { STAGE: 'typo', AUTH_REQUIRED: 'true' } },
    broken: { ...SOUND, vars: { STAGE: 'broken', CORS_ORIGINS: 'app.example.com' } },
    production: { ...SOUND, vars: { AUTH_REQUIRE: 'true' } },
  };
  project = createProject({
    'wrangler.json': JSON.stringify({ ...BASE, rules: [{ type: 'Text', globs: ['**/*.graphql'] }], env }),
    'worker.ts': WORKER,
    'dgraph.graphql': 'type User { name: String! @id }',
    'saved.graphql': Buffer.from('\uFEFFtype User {\r\n  name: String! @id\r\n}\r\n', 'utf16le'),
    'app/users.ts': 'export const USERS = gql`{ queryUser(first: 5) { name } }`;',
  });
  project.linkTools();
});
afterAll(() => project.remove());

describe.concurrent('dgraph-edge check', { timeout: 120_000 }, () => {
  test('loads the built Worker in each environment, and reports as JSON', async () => {
    const { code, stdout } = await project.cli(['check', '--json', '--ignore', 'open_write:User']);
    const report = JSON.parse(stdout);
    expect(code).toBe(1);
    expect(
      report.findings.map(
        ({ level, name, place, environments }) => `${level} ${name} ${place} in ${environments}`,
      ),
    ).toEqual([
      'error invalid_operation GET /users/:name in staging',
      'error load_failed worker.ts in broken',
      'error wrong_setting CORS_ORIGINS in broken',
      'warning signed_in_write User in staging',
      'warning misspelt_setting AUTH_REQUIRE in production',
      'note dql_bypasses_auth GET /all in staging,production',
    ]);
    expect(report.findings[1].message).toBe(
      'The cache rule for Users is faulty: it needs a document, or a trusted document with a query of that name',
    );
    expect(report).toMatchObject({
      schema: 'createGateway',
      exposure: [
        { environments: ['staging'], types: { User: { read: 'no', delete: 'no' } } },
        { environments: ['production'], types: { User: { read: 'open', delete: 'open' } } },
      ],
    });
  });

  test('prints a table, and fails on warnings under --strict', async () => {
    const { code, output } = await project.cli([
      'check',
      'app',
      '--env',
      'production',
      '--schema',
      'saved.graphql',
      '--strict',
    ]);
    expect(output).toContain(
      '  Type  read    add     update  delete\n  User  open    open    open    open\n',
    );
    expect(output).toContain(
      'warning open_write\n  User: Anybody can add, update and delete its nodes.\n  Remedy: ',
    );
    expect(output).toContain(
      'Checked production; the schema of saved.graphql; 2 operations: 0 errors, 2 warnings, 1 note.',
    );
    expect(code).toBe(1);
  });

  test('passes on notes alone, even under --strict', async () => {
    const flags = '--env production --schema saved.graphql --strict --json'.split(' ');
    const { findings } = JSON.parse((await project.cli(['check', 'app', ...flags])).stdout);
    const ignored = findings.filter(({ level }) => level !== 'note').map(({ name }) => `--ignore=${name}`);
    const { code, stdout } = await project.cli(['check', 'app', ...flags, ...ignored]);
    expect([code, JSON.parse(stdout).findings.map(({ level }) => level)]).toEqual([0, ['note']]);
  });

  test.for([
    [['--schema', 'lost.graphql'], 'lost.graphql does not exist.'],
    [['lost'], 'lost does not exist.'],
    [['package.json'], 'package.json is neither a JSON object of documents by id'],
    [['--dgraph', 'db:8080'], '--dgraph must be'],
    [['--ignore', 'open_writes'], '"open_writes" names no finding'],
  ])('%j is refused before anything is built', async ([args, message]) => {
    await expect(check(args)).rejects.toThrow(message);
  });
});

test('the manual names every finding', () => {
  const page = readFileSync(join(repository, 'docs/check.md'), 'utf8');
  expect(FINDING_NAMES.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
