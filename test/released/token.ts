import { existsSync } from 'node:fs';
import { decodeJwt } from 'jose';
import { beforeAll, describe, expect, test } from 'vitest';
import { alphaPortsFor } from '../../cli/dgraph/cluster.ts';
import { findFreePort } from '../../cli/ports.ts';
import { run } from '../release/project.ts';
import { startServer } from '../support/server.ts';
import { forThisTest } from '../support/stack.ts';
import { binary, startDev } from './dev.ts';
import { inPackage, readManifest, user } from './installation.ts';

const authorization = (Namespace) =>
  `# Dgraph.Authorization ${JSON.stringify({ VerificationKey: 'key', Header: 'X-Token', Namespace, Algo: 'HS256', Audience: ['app'] })}`;

const FILES = {
  'wrangler.toml': 'name = "a"\nmain = "worker.ts"\ncompatibility_date = "2026-12-01"',
  'worker.ts': "import { createGateway } from 'dgraph-edge';\nexport default createGateway();",
  'schema.graphql': `
type Note @auth(add: { rule: "{ $role: { eq: \\"admin\\" } }" }) { text: String }
type Query { greeting: String @lambda }
${authorization('ours')}`,
  'other.graphql': `type Note { text: String }\n${authorization('theirs')}`,
};

describe('token', { timeout: 120_000 }, () => {
  const cwd = user.path('signed');
  beforeAll(() =>
    user.write(Object.fromEntries(Object.entries(FILES).map(([path, text]) => [`signed/${path}`, text]))),
  );

  async function token(...args) {
    const program = inPackage(readManifest().bin['dgraph-edge']);
    const { code, stdout, output } = await run(process.execPath, [program, 'token', ...args], {
      cwd,
      env: user.isolated,
    });
    expect([code, stdout], output).toEqual([0, expect.stringMatching(/^[\w-]+\.[\w-]+\.[\w-]+\n$/)]);
    return stdout.trim();
  }

  test.for([
    [[], 86_400, { sub: 'local-user', aud: ['app'], ours: {} }],
    [
      [
        '--sub=ann',
        '--claim=a=1',
        '--claim=b:=[1]',
        '--top-claim=c=1',
        '--top-claim=d:=true',
        '--expires-in=90s',
      ],
      90,
      { sub: 'ann', ours: { a: '1', b: [1] }, c: '1', d: true },
    ],
    [['--schema=other.graphql', '--claim=a=1', '--expires-in=15m'], 900, { theirs: { a: '1' } }],
    [['--expires-in=8h'], 28_800, {}],
  ])('%j', async ([args, seconds, claims]) => {
    const { iat, exp, ...others } = decodeJwt(await token(...args));
    expect([exp - iat, others]).toMatchObject([seconds, claims]);
    expect(existsSync(`${cwd}/.wrangler/local-tokens`)).toBe(true);
  });

  test.skipIf(!binary)('with dev --local-tokens, --lambda-url and --dgraph-port', async () => {
    const lambda = await forThisTest(startServer((_request, response) => response.end('"hello"')));
    const [admin, member] = [await token('--claim=role=admin'), await token()];
    const port = await findFreePort(alphaPortsFor);
    const gateway = await startDev(cwd, [
      '--port=0',
      '--inbox-port=0',
      '--local-tokens',
      `--lambda-url=${lambda.url}`,
      `--dgraph-port=${port}`,
    ]);

    const addNote = (token) =>
      gateway.graphql('mutation { addNote(input: [{ text: "a" }]) { numUids } }', undefined, {
        'x-token': `Bearer ${token}`,
      });
    const forged = admin.replace(/[^.]+$/, member.split('.')[2]);
    expect((await addNote(admin)).json.data.addNote.numUids).toBe(1);
    expect((await addNote(member)).json.data?.addNote?.numUids).toBeFalsy();
    expect((await addNote(forged)).code).toBe('INVALID_CREDENTIALS');
    expect((await gateway.graphql('{ greeting }')).json.data).toEqual({ greeting: 'hello' });
    expect(await (await fetch(`http://127.0.0.1:${port}/health`)).json()).toMatchObject([
      { instance: 'alpha' },
    ]);
  });
});
