import { mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, test, vi } from 'vitest';
import { openDataFolder } from '../../cli/dev/data-folder.ts';
import { loadSchema } from '../../cli/dev/schema.ts';
import { readSeed } from '../../cli/dev/seed.ts';
import { findDgraphBinary } from '../../cli/dgraph/cluster.ts';
import { readText } from '../../cli/text-file.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { sign } from '../support/tokens.ts';
import { makeProject, post, runDev, trySuggestedRequest } from './run-dev.ts';

vi.setConfig({ testTimeout: 240_000 });

const binary = findDgraphBinary();

const SCHEMA = `type Connection @generate(mutation: { add: false }) {
  label: String! @id
}

type Memo @auth(add: { rule: "{ $role: { eq: \\"admin\\" } }" }) {
  text: String!
  size: Int64
}
# Dgraph.Authorization {"VerificationKey":"${AUTH_SECRET}","Header":"X-Memo-Token","Namespace":"claims","Algo":"HS256","ClosedByDefault":true}
`;

const SEED = `mutation { addMemo(input: [{ text: "Grüße", size: 9007199254740993 }]) { ...Count } }
mutation { addConnection(input: [{ label: "first" }]) { numUids } }
fragment Count on AddMemoPayload { numUids }`;

test.skipIf(!binary)(
  "a project's schema is found, seeded past its rules, followed, and its data kept",
  async () => {
    const project = makeProject({
      'schema.graphql': SCHEMA,
      'seed.graphql': SEED,
    });
    const start = () =>
      runDev(project, ['--seed=seed.graphql', '--data=data', '--origin=http://localhost:5173/app'], {
        DGRAPH_BIN: binary,
      });
    const token = await sign({});
    let dev = start();
    let { Gateway } = await dev.ready();
    const ask = async (query) =>
      (await post(Gateway, query, { 'x-memo-token': token, origin: 'http://127.0.0.1:5173' })).text();

    expect(await trySuggestedRequest(dev, token)).toEqual({
      data: { queryConnection: [{ label: 'first' }] },
    });
    expect(await ask('mutation { addMemo(input: [{ text: "denied" }]) { numUids } }')).toContain(
      '"addMemo":null',
    );

    writeFileSync(join(project, 'schema.graphql'), SCHEMA.replace('Int64', 'Long'));
    await dev.printed(/schema\.graphql:7: Undefined type Long\.\nDgraph keeps the previous schema/, 60_000);
    // As editors save. It is the schema's first @lambda, and no server was named.
    writeFileSync(
      join(project, 'saved'),
      `${SCHEMA.replace('Int64', 'Int64\n  tag: String')}type Query { shout: String @lambda }`,
    );
    renameSync(join(project, 'saved'), join(project, 'schema.graphql'));
    await dev.printed('Loaded schema.graphql again.', 60_000);
    const memos = '{"data":{"queryMemo":[{"text":"Grüße","size":9007199254740993,"tag":null}]}}';
    expect(await ask('{ queryMemo { text size tag } }')).toBe(memos);

    expect((await dev.stop()).code).toBe(0);
    dev = start();
    ({ Gateway } = await dev.ready());
    await dev.printed('seed.graphql was not run');
    expect(await ask('{ queryMemo { text size tag } }')).toBe(memos);
  },
);

describe.skipIf(!inject('dgraphUrl'))("Dgraph's complaint has its line for", () => {
  test.for([
    ['a syntax error', '\ntype A {\n  id ID!\n}', 'a.graphql:3: Expected :'],
    [
      'each of several',
      'type A {\n  a: Int @search(by: [hash])\n  b: Int @id @search(by: [term])\n}',
      /:2: .*\n.*:3: /,
    ],
    [
      'a rule',
      'type AB { n: Int }\ntype A @auth(query: { rule: "query { queryB { n } }" }) { n: Int }',
      'a.graphql:2: Type A: @auth',
    ],
    [
      'a key',
      'type A { n: Int }\n\n# Dgraph.Authorization X-Token claims RS256 "short"',
      'a.graphql:3: invalid key',
    ],
    ['a secret', 'type A { n: Int }\n# Dgraph.Secret alone', 'a.graphql:2: incorrect format'],
  ])('%s', ([, text, complaint]) =>
    expect(loadSchema(inject('dgraphUrl'), { path: 'a.graphql', text })).rejects.toThrow(complaint),
  );
});

test.for([
  ['mutation { a }\n\n{ queryMemo { text } }', /seed\.graphql:3 is not a mutation/],
  ['mutation {\n  a(', /seed\.graphql:2: Syntax Error/],
])('the seed %j is refused before anything runs', ([text, reason]) => {
  expect(() => readSeed(join(makeProject({ 'seed.graphql': text }), 'seed.graphql'))).toThrow(reason);
});

test('a data folder must be ours, and loses a seed that did not finish', () => {
  const project = makeProject();
  const before = readdirSync(project);
  expect(() => openDataFolder(project)).toThrow('holds something else');
  expect(readdirSync(project)).toEqual(before);

  const data = join(project, 'data');
  mkdirSync(openDataFolder(data).cluster);
  expect([openDataFolder(data).isNew, readdirSync(data)]).toEqual([true, ['.gitignore']]);
});

describe('a file', () => {
  const TEXT = '# Grüße\n\ntype A { n: Int }\n';
  const read = (bytes) => readText(join(makeProject({ 'a.graphql': bytes }), 'a.graphql'));

  test.for([
    ['a byte-order mark and CRLF', `\uFEFF${TEXT.replaceAll('\n', '\r\n')}`],
    ['CR alone', TEXT.replaceAll('\n', '\r')],
    ['UTF-16, as PowerShell writes it', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
  ])('with %s is read', ([, bytes]) => expect(read(bytes)).toBe(TEXT));

  test.for([
    ['UTF-16 without a mark', Buffer.from(TEXT, 'utf16le'), 'has no byte-order mark'],
    [
      'UTF-16 that is cut off',
      Buffer.from(`\uFEFF${TEXT}`, 'utf16le').subarray(0, -1),
      'is not valid UTF-16LE',
    ],
    ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), 'is not valid UTF-16LE'],
  ])('in %s is named', ([, bytes, cause]) => {
    expect(() => read(bytes)).toThrow(new RegExp(`a\\.graphql .*${cause}`));
  });

  test('in a legacy code page is refused, with the line', () => {
    expect(() => read(Buffer.from(`\n${TEXT}`, 'latin1'))).toThrow(/a\.graphql:2 is not valid UTF-8/);
  });
});
