import { existsSync, readFileSync, statSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { readSecretsToDeploy, secretsArguments } from '../../cli/release/secrets.ts';
import { readSecrets } from '../../cli/secrets-file.ts';
import { createProject } from './project.ts';

const project = createProject({ 'wrangler.toml': 'name = "a"\nmain = "a.ts"\n' });
afterAll(project.remove);

function saved(contents) {
  project.write({ secrets: contents });
  return project.path('secrets');
}
const read = (contents) => readSecrets(saved(contents), { HOST: 'db', A: 'from the shell' });
const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');

test.for([
  ['UTF-16, as PowerShell writes it', utf16('A=Zoé\r\n'), { A: 'Zoé' }],
  ['JSON in big-endian UTF-16', utf16('{"A":"$é#","B":null}').swap16(), { A: '$é#' }],
  [
    'comments, spaces and export',
    '# a\n\n export A = b c # d\nB: e\nC=\nD= # f',
    { A: 'b c', B: 'e', C: '', D: '' },
  ],
  ['quotes', `A="a#\\nb"# c\nB='{"c":"\\n"}'\nC="d\r\ne"`, { A: 'a#\nb', B: '{"c":"\\n"}', C: 'd\ne' }],
  ['JSON without quotes', 'A={"b":"c"}', { A: '{"b":"c"}' }],
  ['dollar signs', `B=\${HOST}:1\nC=$B/\\$x/5$`, { B: 'db:1', C: 'db:1/$x/5$' }],
])('a secrets file with %s is read', ([, contents, expected]) => {
  expect(read(contents)).toEqual(expected);
});

test.for([
  [Buffer.from('A=b\nB=hunteré', 'latin1'), /:2 is not valid UTF-8.*Windows-1252/],
  ['A=b\n$env:B="hunter"', /:2 is not of the form NAME=value/],
  ['A=-----BEGIN KEY-----\nhunter+/\n', /:2 .*several lines needs quotes/],
  ['A=hunter#2', /:1 gives A a value with a "#"/],
  ['A=pa$hunter', /:1 gives A a value with a "\$"/],
  ['A=“hunter”', /curly or not closed/],
  ['A="hunter', /curly or not closed/],
  ['{"A":["hunter"]}', /"A" must be a string/],
  ['{"A":"hunter",}', /not valid JSON/],
])('a secrets file that would be misread is refused, without its values: %s', ([contents, message]) => {
  expect(() => read(contents)).toThrow(message);
  expect(() => read(contents)).not.toThrow(/hunter/);
});

test('wrangler gets the values that were read, in a private file', () => {
  const [flag] = secretsArguments(readSecretsToDeploy(saved(utf16('A=Zoé'))), project.scratch);
  const path = flag.replace('--secrets-file=', '');
  expect([readFileSync(path, 'utf8'), statSync(path).mode & 0o077]).toEqual(['{"A":"Zoé"}', 0]);
});

test('a release stops at its secrets file before the first step', async () => {
  const args = ['release', '--dry-run', '--secrets-file', saved('# Nothing yet\n')];
  const { code, output } = await project.cli(args, { SENTRY_RELEASE: 'v1' });
  expect([code, output]).toEqual([1, expect.stringContaining('holds no secrets')]);
  expect(existsSync(project.path('.release'))).toBe(false);
}, 60_000);
