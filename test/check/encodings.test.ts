// Loading it takes seconds, which would otherwise count against the first test.
import 'wrangler';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readEnvironments } from '../../cli/check/environments.ts';
import { buildAndLoad } from '../../cli/check/worker.ts';
import { describeEncoding } from '../../cli/text-file.ts';
import { createProject } from '../release/project.ts';

vi.setConfig({ testTimeout: 120_000 });

const CONFIG = `name = "a"
main = "worker.ts"
compatibility_date = "2026-12-01"
rules = [{ type = "Text", globs = ["**/*.graphql"], fallthrough = true }]
`;
const legacy = (text) => Buffer.from(text, 'latin1');
const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');

function projectWith(files) {
  const imports = Object.keys(files).map((name, index) => `import f${index} from './${name}';`);
  const all = imports.map((_, index) => `f${index}`);
  const project = createProject({
    'wrangler.toml': CONFIG,
    'worker.ts': `${imports.join('\n')}\nexport default { fetch: () => Response.json([${all}]) };`,
    ...files,
  });
  project.linkTools();
  onTestFinished(project.remove);
  return project;
}

async function complaintsAbout(files) {
  const [{ worker }] = await buildAndLoad(
    await readEnvironments(projectWith(files).path('wrangler.toml'), ''),
  );
  const { findings } = worker;
  expect(findings).toMatchObject([{ name: 'build_failed' }]);
  return findings[0].message
    .split('\n')
    .map((line) => line.replace(/^.*My Project\/| A Worker reads.*/g, ''));
}

test('check names each imported file whose text the Worker would get damaged, and no other', async () => {
  const LEGACY = 'is not valid UTF-8. It is probably in Windows-1252 or another legacy code page.';
  expect(
    await complaintsAbout({
      'manifest.json': legacy('{\n"a": "{ getUser(name: \\"Zoé\\") { id } }" }'),
      'route.ts': legacy('export default "René";'),
      'comment.ts': legacy('// By Chloé\nexport default 1;'),
      'marked.json': '\uFEFF{ "a": "Zoé \uFFFD" }',
      'schema.graphql': legacy('\n\n"Café" type A { b: Int }'),
      'wide.graphql': utf16('type A { b: Int }'),
    }).then((lines) => lines.sort()),
  ).toEqual([
    `manifest.json:2 ${LEGACY}`,
    `route.ts:1 ${LEGACY}`,
    `schema.graphql:3 ${LEGACY}`,
    'wide.graphql is saved in UTF-16LE.',
  ]);
});

test('check names the encoding of a manifest that does not build', async () => {
  expect(await complaintsAbout({ 'manifest.json': utf16('{}') })).toEqual([
    'manifest.json is saved in UTF-16LE.',
  ]);
});

test('a release stops at such a file in its first step', async () => {
  const project = projectWith({ 'manifest.json': legacy('{ "a": "Zoé" }') });
  const { code, output } = await project.cli(['release', 'build-worker'], { SENTRY_RELEASE: 'v1' });
  expect([code, output]).toEqual([1, expect.stringContaining('manifest.json:1 is not valid UTF-8')]);
});

test('a wrangler configuration is refused if a value is damaged, but not for a comment', async () => {
  const project = projectWith({});
  const read = (contents) => {
    project.write({ 'wrangler.toml': contents });
    return readEnvironments(project.path('wrangler.toml'), '');
  };
  await expect(read(legacy(`${CONFIG}vars = { JWT_AUDIENCE = "café" }`))).rejects.toThrow(
    /toml:5 is not valid UTF-8/,
  );
  await expect(read(utf16(CONFIG))).rejects.toThrow('is saved in UTF-16LE');
  expect(await read(legacy(`${CONFIG}# café`))).toHaveLength(1);
});

test('the line that is named is that of the bad byte, and not of a real replacement character', () => {
  const bytes = Buffer.concat([Buffer.from('\uFFFD\r\n'), legacy('é')]);
  expect(describeEncoding('a', bytes)).toMatch(/^a:2 /);
});
