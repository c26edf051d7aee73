import { beforeAll, describe, expect, test } from 'vitest';
import { run } from '../release/project.ts';
import { schemaReply, startMockDgraph } from '../support/mock-dgraph.ts';
import { closedUrl } from '../support/server.ts';
import { inPackage, readManifest, user } from './installation.ts';

/** Each finding's name and level, with a place in the project below. `--ignore` takes the name and the place. */
const FINDINGS = [
  ['build_failed', 'error', 'wrangler.json'],
  ['load_failed', 'error', 'worker.ts'],
  ['wrong_setting', 'error', 'MAX_BATCH'],
  ['unreadable_schema', 'error', 'broken.graphql'],
  ['invalid_operation', 'error', 'app/invalid.graphql:1'],
  ['refused_operation', 'error', 'app/refused.graphql:1'],
  ['dgraph_unreachable', 'error'],
  ['no_gateway', 'warning', 'plain.ts'],
  ['worker_not_examined', 'warning', 'worker.ts'],
  ['missing_setting', 'warning', 'DGRAPH_URL'],
  ['misspelt_setting', 'warning', 'AUTH_REQUIRE'],
  ['misplaced_setting', 'warning', 'MAX_COST'],
  ['top_level_setting', 'warning', 'MAX_ALIASES'],
  ['secret_in_vars', 'warning', 'API_KEYS'],
  ['no_rate_limiter', 'warning', 'RATE_LIMITER'],
  ['rate_limit_period', 'warning', 'RATE_LIMIT_PERIOD'],
  ['old_compatibility_date', 'warning', 'compatibility_date'],
  ['no_schema', 'warning', '--schema'],
  ['schema_differs', 'warning', 'createGateway'],
  ['open_write', 'warning', 'Book'],
  ['dql_bypasses_auth', 'warning', 'GET /open'],
  ['edge_bypasses_auth', 'warning', 'Book.papers'],
  ['token_header', 'warning', 'DGRAPH_AUTH_HEADER'],
  ['misspelt_predicate', 'warning', 'GET /open'],
  ['over_limit', 'warning', 'app/deep.graphql:1'],
  ['polled_subscription', 'warning', 'app/polled.graphql:1'],
  ['operation_not_examined', 'warning', 'app/built.ts:1'],
  ['sorted_without_first', 'warning', 'app/sorted.graphql:1'],
  ['dgraph_too_old', 'warning'],
  ['dgraph_schema_unreadable', 'warning'],
  ['dgraph_timings_off', 'warning'],
  ['custom_mutation', 'note', 'Mutation.pay'],
  ['needs_verified_caller', 'note', 'app/write.graphql:1'],
  ['unbounded_list', 'note', 'app/slow.graphql:1'],
  ['large_offset', 'note', 'app/slow.graphql:1'],
  ['cascade', 'note', 'app/slow.graphql:1'],
  ['auth_rule', 'note', 'app/slow.graphql:1'],
  ['dql_bypasses_auth', 'note', 'GET /closed'],
  ['polled_subscription', 'note', 'Book.summary'],
  ['public_versions', 'warning', 'preview_urls'],
];

const SCHEMA = `
type Book @withSubscription { id: ID! title: String sequel: Book papers: [Paper] summary: String @lambda }
union Paper = Loan
type Loan
  @generate(mutation: { add: false, update: false, delete: false })
  @auth(query: { rule: "query { queryLoan(filter: { isPublic: true }) { id } }" }) {
  id: ID!
  isPublic: Boolean @search
}
type Fee @generate(query: { query: false, aggregate: false }, mutation: { add: false, update: false, delete: false }) {
  amount: Int
}
type Notice @auth(query: { rule: "query { queryNotice(filter: { isPublic: true }) { id } }" }) { id: ID! isPublic: Boolean @search }
type Mutation { pay: String @lambda }
# Dgraph.Authorization {"VerificationKey":"key","Header":"X-Token","Namespace":"claims","Algo":"HS256"}`;

const WORKER = `
import { env } from 'cloudflare:workers';
import { createGateway, defineRoute } from 'dgraph-edge';

if (env.STAGE === 'secretive' && !env.OWN_SECRET) throw new Error('OWN_SECRET is missing.');
export default createGateway({
  schema: env.STAGE === 'schemaless' ? undefined : ${JSON.stringify(SCHEMA)},
  cache: env.STAGE === 'faulty' ? { Books: { ttl: 5 } } : {},
  routes: [
    defineRoute({ method: 'GET', path: '/open', access: 'public', dql: '{ a(func: has(Book.titel)) { Fee.amount } }' }),
    defineRoute({ method: 'GET', path: '/closed', access: 'authenticated', dql: '{ a(func: uid(1)) { uid } }' }),
  ],
});`;

const limiter = (period) => [{ name: 'RATE_LIMITER', namespace_id: '1', simple: { limit: 600, period } }];
const sound = (vars) => ({
  main: 'worker.ts',
  ratelimits: limiter(60),
  secrets: { required: ['DGRAPH_URL'] },
  vars,
});
const CONFIG = {
  name: 'app',
  compatibility_date: '2026-12-01',
  vars: { MAX_ALIASES: '5' },
  env: {
    production: sound({ DGRAPH_AUTH_HEADER: 'X-Other', LIMITS_MODE: 'report', MAX_DEPTH: '2' }),
    guarded: {
      ...sound({ API_KEYS: 'key', ALLOW_UNGUARDED_MUTATIONS: 'false', AUTH_REQUIRE: 'true' }),
      ratelimits: limiter(10),
      MAX_COST: '5',
    },
    schemaless: sound({ STAGE: 'schemaless' }),
    secretive: sound({ STAGE: 'secretive' }),
    faulty: sound({ STAGE: 'faulty' }),
    plain: { ...sound({}), main: 'plain.ts' },
    unbuilt: { compatibility_date: '2024-01-01' },
  },
};

const FILES = {
  'wrangler.json': JSON.stringify(CONFIG),
  'worker.ts': WORKER,
  'plain.ts': 'export default { fetch: () => new Response() };',
  'broken.graphql': 'type Book {',
  'secrets.env': 'MAX_BATCH=many',
  'app/invalid.graphql': '{ getBook(id: "0x1") { titel } }',
  'app/refused.graphql': 'mutation { deleteBook(filter: {}) { msg } }',
  'app/deep.graphql': '{ getBook(id: "0x1") { sequel { title } } }',
  'app/polled.graphql': 'subscription { getBook(id: "0x1") { summary } }',
  'app/sorted.graphql': '{ queryBook(order: { asc: title }) { title } }',
  'app/slow.graphql': '{ queryLoan(offset: 1000) @cascade { id } }',
  'app/write.graphql': 'mutation { addBook(input: [{ title: "Emma" }]) { numUids } }',
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it is the source code of an app
  'app/built.ts': 'gql`{ queryBook { ${fields} } }`;',
};

function check(...args) {
  const program = inPackage(readManifest().bin['dgraph-edge']);
  return run(process.execPath, [program, 'check', ...args], {
    cwd: user.path('checked'),
    env: user.isolated,
  });
}

/** A Dgraph that sends no timings, behind a proxy that keeps /health private. */
async function startDgraph(sdl) {
  const dgraph = await startMockDgraph();
  dgraph.schemaAnswer = schemaReply(sdl);
  dgraph.probeAnswer = ({ path }, response) =>
    path === '/health' ? response.writeHead(403).end() : { data: { __typename: 'Query' } };
  return dgraph;
}

describe('check', () => {
  let runs;
  let reports;

  // Each run takes seconds, so two of them provoke every finding.
  beforeAll(async () => {
    user.write(Object.fromEntries(Object.entries(FILES).map(([path, text]) => [`checked/${path}`, text])));
    const [empty, other] = await Promise.all([startDgraph(), startDgraph('type Book { title: String }')]);
    runs = await Promise.all([
      check('app', '--json', `--dgraph=${empty.url},${await closedUrl()}`),
      check(
        '--json',
        '--env=production',
        '--schema=broken.graphql',
        '--secrets-file=secrets.env',
        `--dgraph=${other.url}`,
      ),
    ]).finally(() => Promise.all([empty.stop(), other.stop()]));
    for (const { stdout, output } of runs) expect(stdout, output).toMatch(/^\{/);
    reports = runs.map(({ stdout }) => JSON.parse(stdout));
  }, 300_000);

  test.for(FINDINGS)('%s has the level %s', ([name, level, place = expect.stringMatching(/^http:/)]) => {
    const found = reports.flatMap(({ findings }) => findings).filter((finding) => finding.name === name);
    expect(found).toContainEqual(
      expect.objectContaining({
        level,
        place,
        message: expect.any(String),
        remedy: expect.any(String),
        environments: expect.any(Array),
      }),
    );
  });

  test('--json', () => {
    const [report] = reports;
    expect(report).toMatchObject({
      environments: Object.keys(CONFIG.env),
      schema: 'createGateway',
      operations: 7,
    });
    expect(report.exposure).toMatchObject([
      {
        environments: ['production'],
        types: {
          Book: { read: 'open', add: 'open', update: 'open', delete: 'open' },
          Loan: { read: 'open', update: 'no' },
          Fee: { read: 'dql' },
          Notice: { read: 'rule' },
        },
      },
      { environments: ['guarded'], types: { Book: { read: 'open', add: 'no', update: 'no', delete: 'no' } } },
    ]);
    const environmentsOf = (name) => report.findings.find((finding) => finding.name === name).environments;
    expect(['load_failed', 'dgraph_unreachable'].map(environmentsOf)).toEqual([['faulty'], []]);
  });

  test('exits with 1 for an error', () => {
    expect(runs.map(({ code }) => code)).toEqual([1, 1]);
  });

  test('--ignore takes every name, also with a place, and a warning fails only under --strict', async () => {
    const ignored = FINDINGS.filter(([name]) => name !== 'no_rate_limiter').map(
      ([name, , place]) => `--ignore=${name === 'build_failed' ? `${name}:${place}` : name}`,
    );
    const args = ['--json', '--env=unbuilt', ...ignored];
    const [lenient, strict] = await Promise.all([check(...args), check(...args, '--strict')]);
    expect([lenient.code, strict.code], lenient.output).toEqual([0, 1]);
    expect(JSON.parse(strict.stdout)).toMatchObject({
      schema: null,
      exposure: [],
      findings: [{ name: 'no_rate_limiter' }],
    });
  });
});
