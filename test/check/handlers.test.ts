import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { formatReport } from '../../cli/check/terminal.ts';
import { createProject, repository } from '../release/project.ts';
import { BASE, examine, gravest, SOUND } from './examine.ts';

const route = (path, access, more) => ({ method: 'POST', path, access, handler: true, ...more });
const routes = [
  route('/open', 'public'),
  route('/hook', 'public', { authenticate: false }),
  route('/members', 'authenticated'),
  route('/admins', true),
];

test.for([
  [{}, undefined, ['anyone', 'anyone', 'nobody', 'nobody']],
  [{}, true, ['anyone', 'anyone', 'verified', 'code']],
  [{ AUTH_REQUIRED: 'true' }, true, ['verified', 'anyone', 'verified', 'code']],
])('with %j and the hook %s, the routes are reached by %j', async ([vars, authenticate, expected]) => {
  const report = await examine({ vars, options: { routes, authenticate } });
  expect(report.handlers.map(({ reachedBy }) => reachedBy)).toEqual(expected);
  const without = await examine({ vars, options: { authenticate } });
  expect({ ...report, handlers: [] }).toEqual(without);
  expect(formatReport(without)).not.toContain('handler');
});

test('the terminal names the environments that differ, and says what the tables leave out', async () => {
  const config = {
    triggers: { crons: ['0 3 * * *'] },
    env: { staging: SOUND, production: { ...SOUND, vars: { AUTH_REQUIRED: 'true' } } },
  };
  const report = await examine({ config, options: { routes, authenticate: true }, jobs: ['tidy up'] });
  const printed = stripVTControlCharacters(formatReport(report));
  expect(printed).toMatch(/POST \/open +anyone \(staging\)\n/);
  expect(printed).toMatch(/POST \/open +any verified caller \(production\)\n/);
  expect(printed).toMatch(/POST \/hook +anyone, with credentials ignored\n/);
  expect(printed).toMatch(/job tidy up +only Cloudflare's triggers\n/);
  expect(printed).toContain("A handler's transaction passes @auth and your rules");
});

test.for([
  [{}, ['job_without_trigger tidy up']],
  [
    { triggers: { crons: [] }, queues: { producers: [{ binding: 'Q', queue: 'q' }] } },
    ['job_without_trigger tidy up'],
  ],
  [{ triggers: { crons: ['0 3 * * *'] } }, []],
  [{ queues: { consumers: [{ queue: 'q' }] } }, []],
])('a job under %j gives %j', async ([config, expected]) => {
  expect(gravest(await examine({ config: { ...SOUND, ...config }, jobs: ['tidy up'] }))).toEqual(expected);
});

test('the command learns the handlers from the built Worker', { timeout: 120_000 }, async () => {
  const project = createProject({
    'wrangler.json': JSON.stringify({ ...BASE, ...SOUND }),
    'schema.graphql': 'type Seat { id: ID! n: Int } type Query { left: Int @lambda }',
    'worker.ts': `
      import { createGateway, defineJob, defineResolver, defineRoute } from ${JSON.stringify(join(repository, 'src/index.ts'))};
      import * as z from ${JSON.stringify(join(repository, 'node_modules/zod/index.js'))};
      const handler = () => {};
      const input = z.object({ note: z.string().optional(), count: z.int().default(1), seats: z.int() });
      const gateway = createGateway({
        authenticate: () => undefined,
        resolvers: [defineResolver({ field: 'Query.left', access: 'authenticated', input, handler })],
        routes: [
          defineRoute({ method: 'GET', path: '/fixed', graphql: '{ __typename }' }),
          defineRoute({ method: 'POST', path: '/paid', access: 'public', authenticate: false, handler }),
          defineRoute({ method: 'PUT', path: '/stock', access: () => true, handler }),
        ],
      });
      export default { fetch: gateway.fetch, scheduled: defineJob(gateway, { name: 'tidy up', handler }) };`,
  });
  project.linkTools();
  onTestFinished(project.remove);
  const report = JSON.parse((await project.cli(['check', '--json'])).stdout);
  const environments = ['the top level'];
  expect(report.handlers).toEqual([
    { kind: 'route', name: 'POST /paid', reachedBy: 'anyone', ignoresCredentials: true, environments },
    { kind: 'route', name: 'PUT /stock', reachedBy: 'code', environments },
    { kind: 'resolver', name: 'Query.left', reachedBy: 'verified', environments },
    { kind: 'job', name: 'tidy up', reachedBy: 'triggers', environments },
  ]);
  expect(gravest(report)).toContain('job_without_trigger tidy up');
  expect(report.findings.find(({ name }) => name === 'invalid_resolver').message).toContain(
    'requires "seats"',
  );
});

test("a handler's documents must fit the schema, but are not taken for a caller's", async () => {
  const call = (field) => `await graphql('{ queryFixed(first: 1) { ${field} } }');`;
  const files = {
    'src/worker.ts': `defineJob(gateway, { async handler({ graphql }) {\n${call('name')}\n${call('nmae')} } });`,
    'src/page.ts': call('name'),
  };
  expect(gravest(await examine({ files, options: { graphql: false } }))).toEqual([
    'invalid_operation src/worker.ts:3',
    'refused_operation src/page.ts:1',
  ]);
});
