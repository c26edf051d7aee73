import { expect, test } from 'vitest';
import { hasPassed } from '../../cli/check/report.ts';
import { BASE, examine, gravest, LIMITER, SOUND } from './examine.ts';

const declaring = (...names) => ({ secrets: { required: ['DGRAPH_URL', ...names] } });

test.for([
  ['nothing', {}, []],
  [
    'an origin without its scheme',
    { vars: { CORS_ORIGINS: 'app.example.com' } },
    ['wrong_setting CORS_ORIGINS'],
  ],
  [
    'values that are not strings',
    { vars: { MAX_DEPTH: 9, ALLOW_MUTATIONS: false, CORS_HEADERS: ['a', 'b'] } },
    [],
  ],
  [
    'a variable in place of a binding',
    { vars: { DGRAPH: 'https://db.example.com' } },
    ['wrong_setting DGRAPH'],
  ],
  ['no address', { secrets: undefined }, ['missing_setting DGRAPH_URL']],
  ['nothing to verify callers with', { vars: { AUTH_REQUIRED: 'true' } }, ['missing_setting AUTH_REQUIRED']],
  ['a declared secret', { vars: { AUTH_REQUIRED: 'true' }, ...declaring('JWT_SECRET') }, []],
  [
    'a declared key',
    { vars: { AUTH_REQUIRED: 'true', JWT_ALGORITHMS: 'RS256' }, ...declaring('JWT_PUBLIC_KEY') },
    [],
  ],
  [
    'a conflict with a declared secret',
    { vars: { JWT_ALGORITHMS: 'RS256' }, ...declaring('JWT_SECRET') },
    ['wrong_setting JWT_SECRET'],
  ],
  ['a misspelt secret', declaring('JWT_SECERT'), ['misspelt_setting JWT_SECERT']],
  [
    "the application's own names",
    { vars: { SENTRY_ORG: 'a', API_URL: 'b', MAX_AGE: '1', ENVIRONMENT: 'c' } },
    [],
  ],
  ['a secret in plain sight', { vars: { API_KEYS: 'k' } }, ['secret_in_vars API_KEYS']],
  ['no limiter', { ratelimits: [] }, ['no_rate_limiter RATE_LIMITER']],
  [
    'a limiter by another name',
    { ratelimits: [{ ...LIMITER, name: 'LIMITER' }] },
    ['no_rate_limiter RATE_LIMITER'],
  ],
  [
    'a limiter of the older form',
    { ratelimits: [], unsafe: { bindings: [{ ...LIMITER, type: 'ratelimit' }] } },
    [],
  ],
  [
    'another period',
    { ratelimits: [{ ...LIMITER, simple: { limit: 9, period: 10 } }] },
    ['rate_limit_period RATE_LIMIT_PERIOD'],
  ],
  ...[
    ['2024-09-23', ['nodejs_compat', 'enable_request_signal'], ['old_compatibility_date compatibility_date']],
    ['2024-10-14', ['nodejs_compat', 'enable_request_signal'], []],
    ['2026-08-03', ['enable_request_signal'], ['old_compatibility_date compatibility_date']],
    ['2026-08-04', ['enable_request_signal'], []],
  ].map(([date, flags, expected]) => [
    `${date} and ${flags}`,
    { compatibility_date: date, compatibility_flags: flags },
    expected,
  ]),
  ['an old date', { compatibility_date: '2024-01-01' }, ['old_compatibility_date compatibility_date']],
])('a configuration with %s', async ([, changes, expected]) => {
  expect(gravest(await examine({ config: { ...SOUND, ...changes } }))).toEqual(expected);
});

test.for(['AUTH_REQUIRE', 'auth_required', 'AUTH-REQUIRED', 'AUHT_REQUIRED', 'REQUIRE_AUTH', 'AuthRequired'])(
  '%s is taken for AUTH_REQUIRED',
  async (name) => {
    const { findings } = await examine({ vars: { [name]: 'true' } });
    expect(findings).toMatchObject([
      { name: 'misspelt_setting', place: name, message: expect.stringContaining('mean AUTH_REQUIRED?') },
    ]);
  },
);

test.for([
  [
    'a note',
    { options: { routes: [{ method: 'GET', path: '/a', dql: '{}', access: 'authenticated' }] } },
    [true, true],
  ],
  ['a warning', { vars: { AUTH_REQUIRE: 'true' } }, [true, false]],
  ['an error', { vars: { MAX_DEPTH: 'deep' } }, [false, false]],
])('whether %s passes, without and with --strict', async ([, project, expected]) => {
  const report = await examine(project);
  expect(report.findings).toHaveLength(1);
  expect([hasPassed(report), hasPassed(report, true)]).toEqual(expected);
});

test('an authenticate hook is enough for AUTH_REQUIRED', async () => {
  const report = await examine({ vars: { AUTH_REQUIRED: 'true' }, options: { authenticate: true } });
  expect(report.findings).toEqual([]);
});

test('a guard that stands only at the top level is named for the environments that lack it', async () => {
  const vars = {
    AUTH_REQUIRED: 'true',
    ALLOW_MUTATIONS: 'true',
    CORS_ORIGINS: 'http://localhost:5173',
    LOG_REQUESTS: 'no',
  };
  const staging = { ...SOUND, vars: { AUTH_REQUIRED: 'false' } };
  const report = await examine({ config: { vars, env: { staging, production: SOUND } } });
  expect(report.environments).toEqual(['staging', 'production']);
  expect(report.findings).toMatchObject([
    { name: 'top_level_setting', place: 'AUTH_REQUIRED', environments: ['production'] },
  ]);
});

test('the top level counts as deployed while no environment is production', async () => {
  const report = await examine({ config: { ...SOUND, ratelimits: [], env: { staging: SOUND } } });
  expect(report.findings).toMatchObject([{ name: 'no_rate_limiter', environments: ['the top level'] }]);
});

test('a setting at the end of a TOML file has joined the wrong table', async () => {
  const config = `name = "app"
compatibility_date = "${BASE.compatibility_date}"
preview_urls = false
[env.production]
secrets = { required = ["DGRAPH_URL"] }
ALLOW_MUTATIONS = "false"
[[env.production.ratelimits]]
name = "RATE_LIMITER"
namespace_id = "1"
simple = { limit = 600, period = 60 }
AUTH_REQUIRED = "true"`;
  const report = await examine({ config });
  expect(gravest(report)).toEqual(['misplaced_setting ALLOW_MUTATIONS', 'misplaced_setting AUTH_REQUIRED']);
  expect(report.findings[1].message).toContain('env.production.ratelimits');
});

test.for(['DGRAPH_URL=ftp://hunter2\r\n', '\uFEFF{"DGRAPH_URL":"ftp://hunter2"}'])(
  'a secrets file is checked, and never quoted: %j',
  async (secrets) => {
    const report = await examine({ secrets });
    expect(gravest(report)).toEqual(['wrong_setting DGRAPH_URL']);
    expect(JSON.stringify(report)).not.toContain('hunter2');
  },
);

const WITH_HEADER = `type Fixed @generate(mutation: { add: false, update: false, delete: false }) { name: String }
# Dgraph.Authorization {"VerificationKey":"k","Header":"X-App-Token","Namespace":"n","Algo":"HS256"}`;
const VERIFYING = { JWT_JWKS_URL: 'https://example.com/keys' };

test.for([
  [{}, []],
  [{ DGRAPH_AUTH_HEADER: 'x-app-TOKEN' }, []],
  [{ DGRAPH_AUTH_HEADER: 'X-Auth-Token' }, ['token_header DGRAPH_AUTH_HEADER']],
  [VERIFYING, ['token_header DGRAPH_AUTH_HEADER']],
  [{ ...VERIFYING, DGRAPH_AUTH_HEADER: 'none' }, []],
  [{ DGRAPH_HEADERS: '{"X-App-Token":"t"}' }, ['token_header DGRAPH_HEADERS']],
])("the schema's token header, with %j", async ([vars, expected]) => {
  expect(gravest(await examine({ vars, schema: WITH_HEADER }))).toEqual(expected);
});

test.for([
  ['type A {\n name: String\n', 'syntax error in line 3'],
  ['type A { name: String } type Query { queryA: [A] }', 'Query.queryA has neither @custom nor @lambda'],
  ['{ queryA { name } }', 'defines no type'],
])('a schema that is none is an error, and gives no table: %j', async ([schema, reason]) => {
  const { findings, exposure } = await examine({ schema });
  expect(findings).toMatchObject([{ name: 'unreadable_schema', message: expect.stringContaining(reason) }]);
  expect(exposure).toEqual([]);
});

test.for([
  ['name: String @search(by: [phonetic])', 'the index phonetic'],
  ['name: String @versioned', '@versioned'],
])('a schema with %s gets a warning that names %s', async ([field, feature]) => {
  const schema = `type Fixed @generate(mutation: { add: false, update: false, delete: false }) { ${field} }`;
  expect((await examine({ schema })).findings).toMatchObject([
    { name: 'unknown_schema_feature', level: 'warning', message: expect.stringContaining(feature) },
  ]);
});

test('a schema option that has fallen behind is named', async () => {
  const { findings } = await examine({ options: { schema: 'type Fixed { title: String }' } });
  expect(findings).toMatchObject([
    { name: 'schema_differs', place: 'createGateway', message: expect.stringContaining('in Fixed.') },
  ]);
});
