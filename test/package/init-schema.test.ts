import { generateKeyPairSync } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { unstable_getVarsForDev, unstable_readConfig } from 'wrangler';
import { findAuthorization } from '../../cli/authorization.ts';
import { settingsFor } from '../../cli/init/schema-settings.ts';
import { parseSchema } from '../../src/graphql/schema/parse.ts';
import { createProject } from '../release/project.ts';

const pemOf = (modulusLength) =>
  generateKeyPairSync('rsa', { modulusLength }).publicKey.export({ type: 'spki', format: 'pem' });
const PEM = pemOf(2048);
const SECRET = `it's a "secret" # $HOME \\n`;

const lineWith = (fields) =>
  `# Dgraph.Authorization ${JSON.stringify({ Header: 'X-Token', Namespace: 'claims', ...fields })}`;
const schemaWith = (fields) => `type A { n: Int }\n${lineWith(fields)}\n`;
const SHARED = schemaWith({ VerificationKey: SECRET, Algo: 'HS512' });

async function initWith(files, prepare = () => {}) {
  const project = createProject(files);
  onTestFinished(project.remove);
  prepare(project);
  const read = (path) => readFileSync(project.path(path), 'utf8');
  const config = (env) => unstable_readConfig({ config: project.path('wrangler.toml'), env });
  return { ...project, ...(await project.cli(['init'])), read, config };
}

test('every environment gets the settings as text, and the closed writes are named', async () => {
  const audience = 'a"\n[env.other]\n{{name}} $& \\ \u007f 星';
  const rule = '{ rule: "{ $role: { eq: \\"admin\\" } }" }';
  const schema = `interface Owned @auth(delete: ${rule}) { owner: String }
type Form implements Owned @auth(update: ${rule}) { entries: [Entry] }
type Entry @generate(mutation: { add: false, delete: false }) { text: String }
type Safe @auth(add: ${rule}, update: ${rule}, delete: ${rule}) { n: Int }
type Far @remote { n: Int }
type Query {
  far: Far @custom(http: { url: "http://far.test", method: GET, forwardHeaders: ["Out:X-Team", "X-Token"] })
}
${lineWith({ VerificationKey: PEM, Algo: 'RS384', Audience: ['app', audience] })}`;
  const { output, config } = await initWith({ 'schema.graphql': Buffer.from(`\uFEFF${schema}`, 'utf16le') });

  for (const env of ['', 'staging', 'production']) {
    expect(config(env).vars).toEqual({
      ...(env && { SENTRY_ENVIRONMENT: env }),
      ALLOW_UNGUARDED_MUTATIONS: 'false',
      DGRAPH_AUTH_HEADER: 'X-Token',
      JWT_PUBLIC_KEY: PEM.trim(),
      JWT_ALGORITHMS: 'RS384',
      JWT_AUDIENCE: `app,${audience}`,
      FORWARD_HEADERS: 'x-team',
    });
  }
  expect(output).toContain('verified:\n  Form   add\n  Entry  add, update\n\n');
  expect(output).toMatch(
    /@auth.*verified caller.*trusted document.*route.*rules: { Form: { add: 'public' } }/s,
  );
  expect(output).toContain('run dev -- --local-tokens');
});

describe('a shared secret', () => {
  test('reaches wrangler dev, is required of a deploy, and is in no file that git sees', async () => {
    const { output, path, read, git, config } = await initWith({ 'schema.graphql': SHARED });
    expect(unstable_getVarsForDev(path('wrangler.toml'), undefined, {}, '', true).JWT_SECRET.value).toBe(
      SECRET,
    );
    expect(statSync(path('.dev.vars')).mode & 0o077).toBe(0);
    expect(config('production').secrets.required).toEqual(['DGRAPH_URL', 'JWT_SECRET']);

    git('init');
    const seen = git('ls-files', '--others', '--exclude-standard').split('\n');
    expect(seen.filter((name) => read(name).includes("it's a"))).toEqual(['schema.graphql']);
    expect(output).toContain('schema.graphql:2 holds a shared secret');
    expect(output).not.toContain("it's a");
  });

  test('stays out of a .dev.vars that is tracked', async () => {
    const files = { 'schema.graphql': SHARED, '.dev.vars': 'A=1\n' };
    const { output, read } = await initWith(files, ({ commit }) => commit('All'));
    expect(read('.dev.vars')).toBe('A=1\n');
    expect(output).toContain('git does not ignore .dev.vars');
  });

  test('makes no .dev.vars that would hide a .env', async () => {
    const { output, folder } = await initWith({ 'schema.graphql': SHARED, '.env': 'A=1\n' });
    expect(readdirSync(folder)).not.toContain('.dev.vars');
    expect(output).toContain('would hide your .env');
  });
});

test('an existing configuration is kept, and what it lacks is printed in its own format', async () => {
  const own = '{ "vars": { "DGRAPH_AUTH_HEADER": "X-Token" } }';
  const schema = schemaWith({ JWKUrl: 'https://login.test/keys', Audience: ['app'] });
  const { output, read } = await initWith({ 'schema.graphql': schema, 'wrangler.json': own });
  expect(read('wrangler.json')).toBe(own);
  expect(output).toMatch(
    /its vars:\n +"JWT_JWKS_URL": "https:\/\/login.test\/keys",\n +"JWT_AUDIENCE": "app",\n/,
  );
  expect(output).not.toContain('refuses them');
});

test('a schema that is not readable stops it before anything is written', async () => {
  const { code, output, folder } = await initWith({ 'schema.graphql': 'type A {\n  n Int\n}' });
  expect(output).toMatch(/schema\.graphql.*syntax error in line 2\.\nNothing was written/);
  expect([code, readdirSync(folder)]).toEqual([1, ['schema.graphql']]);
});

test("a code generator's schema.graphql is passed over", async () => {
  const { code, output } = await initWith({
    'schema.graphql': 'type A { n: Int }\ntype Query { queryA: [A] }',
  });
  expect([code, output]).toEqual([0, expect.stringContaining('looks like a generated API')]);
  expect(output).not.toContain('refuses them');
});

describe('the Dgraph.Authorization line', () => {
  const settingsOf = (text) => settingsFor(parseSchema(text), findAuthorization({ path: 'a.graphql', text }));

  test.for([
    ['in the older form', '#Dgraph.Authorization X-Token claims HS256 "hush"'],
    [
      'in any case',
      ' # Dgraph.Authorization {"header":"X-Token","NAMESPACE":"c","algo":"HS256","verificationKey":"hush"}',
    ],
  ])('is read %s', ([, line]) => {
    expect(settingsOf(`type A { n: Int }\n${line}`)).toMatchObject({
      vars: { DGRAPH_AUTH_HEADER: 'X-Token', JWT_ALGORITHMS: 'HS256' },
      secret: 'hush',
    });
  });

  test.for([
    ['several JWKUrls', { JWKUrls: ['https://a.test', 'https://b.test'], Audience: ['app'] }],
    ['has a comma', { JWKUrl: 'https://a.test', Audience: ['a,b'] }],
    ['2048 bits', { VerificationKey: pemOf(1024), Algo: 'RS256' }],
    ['JWT_PUBLIC_KEY must be', { VerificationKey: 'a secret under the wrong Algo', Algo: 'RS256' }],
    ['JWT_SECRET must be', { VerificationKey: PEM.trim(), Algo: 'HS256' }],
    ['white space', { VerificationKey: ' hush', Algo: 'HS256' }],
    ['no JWKUrl', {}],
  ])('gives only the header, and says "%s"', ([reason, fields]) => {
    expect(settingsOf(schemaWith(fields))).toEqual({
      vars: { DGRAPH_AUTH_HEADER: 'X-Token' },
      notes: [expect.stringContaining(reason)],
    });
  });

  test.for([
    [
      '# Dgraph.Authorization {"VerificationKey":"hush",',
      ':2: Dgraph.Authorization must be followed by one JSON',
    ],
    [lineWith({ Audience: 'hush' }), 'list of strings as its Audience'],
    [lineWith({ Header: 'hush\nX' }), 'the name of a header'],
    [lineWith({ Namespace: '' }), 'needs a Namespace'],
    [`${lineWith({})}\n${lineWith({})}`, ':3: Dgraph takes only one'],
  ])('is refused without being quoted: %s', ([line, reason]) => {
    const read = () => settingsOf(`type A { n: Int }\n${line}`);
    expect(read).toThrow(reason);
    expect(read).not.toThrow('hush');
  });
});
