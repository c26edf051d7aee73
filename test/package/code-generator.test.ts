import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { startStandIn } from '../../cli/stand-in/server.ts';
import { run } from '../release/project.ts';
import { ROOT } from '../support/build.ts';
import { startGateway } from '../support/gateway.ts';
import { realDgraphUrl, unique } from '../support/stack.ts';
import { readSnippets } from './snippets.ts';

const { files } = readSnippets('graphql.md');
// Inside the repository, where the snippets find their packages.
const folder = join(ROOT, '.wrangler/code-generator');

const OPERATIONS = `
query Scalars { queryStar { distanceKm } ${realDgraphUrl ? 'queryPost { at }' : ''} }
query Star($name: String!) { getStar(name: $name) { name ...Home } }
fragment Home on Star { constellation { name } }
mutation Add($name: String!) { addStar(input: [{ name: $name }]) { star { name ...Home } } }`;

let documents;

beforeAll(async () => {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(join(folder, 'src'), { recursive: true });
  writeFileSync(join(folder, 'codegen.ts'), files['codegen.ts']);
  writeFileSync(join(folder, 'src/operations.graphql'), OPERATIONS);

  const standIn = realDgraphUrl ? undefined : await startStandIn();
  const DGRAPH_URL = realDgraphUrl ?? standIn.url;
  const { code, output } = await run(process.execPath, [join(ROOT, 'node_modules/.bin/graphql-codegen')], {
    cwd: folder,
    env: { DGRAPH_URL },
  });
  expect(code, output).toBe(0);
  documents = await import(join(folder, 'src/gql/graphql.ts'));

  const manifest = JSON.parse(readFileSync(join(folder, 'src/gql/persisted-documents.json'), 'utf8'));
  const OPTIONS = JSON.stringify({ trustedDocuments: { manifest } });
  const gateway = await startGateway({ DGRAPH_URL, FIXTURE: 'withOptions', OPTIONS });
  for (const name of ['apollo.ts', 'urql.ts'])
    writeFileSync(join(folder, name), files[name].replace('http://127.0.0.1:8787', gateway.url));
  return () => Promise.all([gateway.stop(), standIn?.stop()]);
});

test("Dgraph's own scalars have types", () => {
  const types = readFileSync(join(folder, 'src/gql/graphql.ts'), 'utf8');
  expect(types).toContain('distanceKm: number | string | null');
  if (realDgraphUrl) expect(types).toContain('at: string | null');
});

test.for([
  {
    file: 'apollo.ts',
    read: (client, query, variables) => client.query({ query, variables }),
    write: (client, mutation, variables) => client.mutate({ mutation, variables }),
  },
  {
    file: 'urql.ts',
    read: (client, query, variables) => client.query(query, variables),
    write: (client, mutation, variables) => client.mutation(mutation, variables),
  },
])('the client in $file reads and writes with fragments, in strict mode', async ({ file, read, write }) => {
  const { client } = await import(join(folder, file));
  expect((await read(client, documents.StarDocument, { name: 'Vega' })).data.getStar).toMatchObject({
    name: 'Vega',
    constellation: { name: 'Lyra' },
  });
  const name = unique('star');
  expect((await write(client, documents.AddDocument, { name })).data.addStar.star).toMatchObject([
    { name, constellation: null },
  ]);
});
