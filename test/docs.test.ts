import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { ERROR_CODES } from '../src/base/errors.ts';
import { OPTION_NAMES } from '../src/config/options.ts';
import { parseSettings, SETTING_NAMES } from '../src/config/settings.ts';
import { RESOLVER_KEYS } from '../src/pipeline/resolvers/define.ts';
import { ROUTE_KEYS } from '../src/transports/routes/compile.ts';
import { buildWorker, ROOT } from './support/build.ts';
import { startMockDgraph } from './support/mock-dgraph.ts';
import { rawRequest } from './support/raw-http.ts';
import { withRemedies } from './support/remedy-tables.ts';
import { forThisTest } from './support/stack.ts';
import { runBundle } from './support/workerd.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const docs = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));
const FOLDERS = ['bench', 'examples/astro', 'src', 'test', 'test/faults', 'test/fuzz'];
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...FOLDERS.map((folder) => `${folder}/README.md`),
  ...docs.map((name) => `docs/${name}`),
];

/** The second cell by each name in the first, of the tables whose first column has this heading. */
function tablesOf(page, heading) {
  const tables = read(page).match(new RegExp(`^\\| ${heading} \\|.*\\n(\\|.*\\n)+`, 'gm'));
  const rows = tables.flatMap((table) => table.trim().split('\n').slice(2)).map((row) => row.split('|'));
  return new Map(
    rows.flatMap(([, names, second]) =>
      [...names.matchAll(/`(\w+)`/g)].map(([, name]) => [name, second.trim()]),
    ),
  );
}

describe('the reference is complete and true', () => {
  test('settings and their defaults', () => {
    const documented = tablesOf('docs/settings.md', 'Name');
    const { settings } = parseSettings({}, false);
    const shown = (value) =>
      (typeof value === 'object' ? Object.values(value).join() : `${value ?? ''}`).replaceAll('*', '\\*');
    expect(Object.fromEntries(documented)).toEqual(
      Object.fromEntries(SETTING_NAMES.map((name) => [name, shown(settings[name])])),
    );
  });

  test('the tables of remedies are those that the inbox uses', async () => {
    const page = 'docs/troubleshooting.md';
    await expect(withRemedies(read(page))).toMatchFileSnapshot(join(ROOT, page));
    expect([...tablesOf(page, 'Code').keys()].sort()).toEqual(ERROR_CODES.toSorted());
  });

  test('options, and the keys of routes and resolvers', () => {
    expect([...tablesOf('docs/embedding.md', 'Option').keys()].sort()).toEqual(OPTION_NAMES.toSorted());
    expect([...tablesOf('docs/resolvers.md', 'Key').keys()]).toEqual(RESOLVER_KEYS);
    expect([...tablesOf('docs/routes.md', 'Key').keys()].sort()).toEqual(ROUTE_KEYS.toSorted());
  });
});

test.for(pages)('the links of %s lead somewhere', (page) => {
  const anchorsOf = (text) =>
    [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(
    ([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(read(target)).includes(anchor));
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('every page that the commands name is there', () => {
  const sources = readdirSync(join(ROOT, 'cli'), { recursive: true }).filter((name) =>
    /\.(ts|template)$/.test(name),
  );
  const named = sources.flatMap((name) => read(`cli/${name}`).match(/docs\/[\w-]+\.md/g) ?? []);
  expect(named).not.toEqual([]);
  expect(named.filter((page) => !pages.includes(page))).toEqual([]);
});

test('every Worker in the docs type-checks, starts and serves', async () => {
  // The Worker of that page has several files, and test/real/box-office.test.ts runs it.
  const examples = pages
    .filter((page) => page !== 'docs/own-code.md')
    .flatMap((page) =>
      [...read(page).matchAll(/```ts\n([^`]*from 'dgraph-edge'[^`]*)```/g)].map(([, code]) => code),
    );
  const folder = join(ROOT, '.wrangler/doc-examples');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  for (const [index, code] of examples.entries()) {
    writeFileSync(join(folder, `example-${index}.ts`), code.replace("'dgraph-edge'", "'../../src/index.ts'"));
  }
  const imports = examples.map((_, index) => `import app${index} from './example-${index}.ts';`).join('\n');
  const apps = `[${examples.map((_, index) => `app${index}`)}]`;
  writeFileSync(
    join(folder, 'all.ts'),
    `${imports}\nexport default { fetch: (request, ...rest) => ${apps}[request.headers.get('x-example')].fetch(request, ...rest) };`,
  );
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ extends: '../../tsconfig.json', include: ['example-*.ts', '../../src'] }),
  );

  const typeCheck = promisify(execFile)(join(ROOT, 'node_modules/.bin/tsc'), ['-p', folder]).catch(
    (error) => error,
  );
  const bundle = await buildWorker(join(folder, 'all.ts'), join(folder, 'out'));
  expect((await typeCheck).stdout).toBe('');

  const dgraph = await forThisTest(startMockDgraph());
  const { url } = await forThisTest(runBundle(bundle, { DGRAPH_URL: dgraph.url }));
  expect(examples.length).toBeGreaterThan(5);
  for (const [index, code] of examples.entries()) {
    const path = code.includes("route('/db',") ? '/db/health' : '/health';
    const reply = await rawRequest(url + path, {
      method: 'GET',
      headers: { 'x-example': index, host: 'db.example.com' },
    });
    expect(reply.statusCode, code).toBe(200);
  }
});
