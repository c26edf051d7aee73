import { createPublicKey } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { jwtVerify } from 'jose';
import { expect, onTestFinished, test } from 'vitest';
import { openLocalKey } from '../../cli/token/local-key.ts';
import { writePayload } from '../../cli/token/payload.ts';
import { createProject } from '../release/project.ts';

const KEY_FILE = '.wrangler/local-tokens/key.pem';
const REQUEST = { subject: 'ann', claims: [], topClaims: [], expiresIn: '1d' };
const AUTHORIZATION = { namespace: 'app', audience: [] };

function setUp(files) {
  const project = createProject(files);
  onTestFinished(project.remove);
  return project;
}

test("a token has the schema's namespace and audience, and its key is hidden from git and other users", async () => {
  const { cli, git, folder, path } = setUp({
    'wrangler.toml': '',
    'schema.graphql':
      '# Dgraph.Authorization {"Header":"X-Token","Namespace":"https://a.test/claims","Audience":["a","b"]}',
  });
  const flags = '--sub=ann --claim=role=a=b --claim=paid=true --claim=teams:=[1] --top-claim=email=a@a.test';
  const { stdout } = await cli(['token', ...flags.split(' '), '--expires-in=15m']);

  const { payload } = await jwtVerify(stdout.trim(), createPublicKey(openLocalKey(folder).publicKey));
  expect(payload).toEqual({
    sub: 'ann',
    aud: ['a', 'b'],
    iat: expect.any(Number),
    exp: payload.iat + 900,
    email: 'a@a.test',
    'https://a.test/claims': { role: 'a=b', paid: 'true', teams: [1] },
  });
  git('init');
  expect(git('ls-files', '--others', '--exclude-standard')).toBe('schema.graphql\nwrangler.toml');
  expect(statSync(path(KEY_FILE)).mode & 0o077).toBe(0);
});

test('outside a project it makes no key', async () => {
  const { cli, folder } = setUp();
  expect(await cli(['token'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no wrangler.toml'),
  });
  expect(readdirSync(folder)).toEqual([]);
});

test('a damaged key is named', () => {
  expect(() => openLocalKey(setUp({ [KEY_FILE]: 'half' }).folder)).toThrow(/key\.pem is damaged\. Delete it/);
});

test('without a namespace the claims are at the top, and a large number keeps its digits', () => {
  expect(writePayload({ ...REQUEST, claims: ['id:=9007199254740993'] }, undefined)).toMatch(
    /^{"sub":"ann","iat":\d+,"exp":\d+,"id":9007199254740993}$/,
  );
});

test.for([
  [{ subject: '' }, '--sub needs'],
  [{ claims: ['role'] }, '--claim must be <name>=<text>'],
  [{ claims: ['=admin'] }, '--claim must be <name>=<text>'],
  [{ claims: ['role:=admin'] }, 'must be followed by JSON'],
  [{ claims: ['role=a', 'role=b'] }, '"role", which the token already has'],
  [{ topClaims: ['app=a'] }, '"app", which the token already has'],
  [{ expiresIn: '60' }, '--expires-in must be'],
  [{ expiresIn: '0s' }, '--expires-in must be'],
])('%j is refused', ([wrong, reason]) => {
  expect(() => writePayload({ ...REQUEST, ...wrong }, AUTHORIZATION)).toThrow(reason);
});
