import { generateKeyPairSync } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { gql } from '@apollo/client';
import { afterAll, describe, expect, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary } from '../../cli/dgraph/cluster.ts';
import { serveOnLoopback } from '../../cli/loopback.ts';
import { findFreePort } from '../../cli/ports.ts';
import { openLocalKey } from '../../cli/token/local-key.ts';
import { post } from '../dev/run-dev.ts';
import { startServices } from '../release/services.ts';
import { ROOT } from '../support/build.ts';
import { startSentry } from '../support/sentry.ts';
import { forThisTest } from '../support/stack.ts';
import { sign } from '../support/tokens.ts';
import { runBundle } from '../support/workerd.ts';
import { readSnippets } from './snippets.ts';
import { runLines, startDev, user } from './user.ts';

const guide = readSnippets('getting-started.md');
// The third block is for Docker. test/dev/load.test.ts runs its flags.
const [, DEV, , WRITE, PIN, CHECK, REHEARSE, DEPLOY, TRACE] = guide.written('sh');
const [WRITTEN] = guide.written('json');

const AUTHOR = {
  GIT_AUTHOR_NAME: 'Test',
  GIT_COMMITTER_NAME: 'Test',
  GIT_AUTHOR_EMAIL: 'test@example.com',
  GIT_COMMITTER_EMAIL: 'test@example.com',
  GIT_CONFIG_GLOBAL: '/dev/null',
};

const READ = '{ queryNote { text } }';
const ADD = 'mutation { addNote(input: [{ owner: "ann", text: "Feed the cat" }]) { numUids } }';
const WIPE = 'mutation { deleteNote(filter: { has: text }) { numUids } }';

const edit = (path, change) => user.write({ [path]: change(readFileSync(user.path(path), 'utf8')) });
const signAsAnn = (key) => sign({ sub: 'ann', aud: 'notes' }, { key, alg: 'RS256', kid: 'a' });

/** Takes the place of the reader's sign-in provider, in the project's files too. */
async function startProvider() {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const keys = JSON.stringify({ keys: [{ ...publicKey.export({ format: 'jwk' }), kid: 'a' }] });
  const { url } = await forThisTest(serveOnLoopback(createServer((_, response) => response.end(keys))));
  for (const path of ['schema.graphql', 'wrangler.toml'])
    edit(path, (text) => text.replaceAll('https://login.example.com', url));
  user.git('commit', '--all', '--message=Name the provider');
  return privateKey;
}

/** Follows docs/getting-started.md from its third step, in the project that the first two have made. */
export const describeGuide = () =>
  describe('the guide', { timeout: 240_000 }, () => {
    const binary = findDgraphBinary();
    let dev;
    let port;
    let token;
    afterAll(() => dev?.stop());

    const here = (text) => text.replaceAll(':8787', `:${port}`);
    const addressOf = (name) => new RegExp(`${name} +(http:\\S+)`).exec(dev?.output())?.[1];

    test.skipIf(!binary)(
      'without a provider, a user signs in and writes, and a stranger cannot',
      async () => {
        port = await findFreePort();
        dev = await startDev(`${DEV.trim()} --port=${port} --inbox-port=0`, { DGRAPH_BIN: binary });
        expect(dev.output()).toMatch(/GraphiQL +is not installed/);
        const [suggested] = /curl .*\n.*/.exec(dev.output());
        expect(await runLines(suggested)).toContain('{"data":{"queryNote":[]}}');

        const output = await runLines(`${here(WRITE)}echo " token=$TOKEN"`);
        expect(output).toContain(WRITTEN.trim());
        [, token] = /token=(\S+)/.exec(output);
        expect(await (await post(addressOf('Gateway'), WIPE)).text()).toContain('UNGUARDED_MUTATION');
      },
    );

    test.skipIf(!binary)("a rule sees the token's claims, and the write has its trace", async () => {
      user.write({ 'src/worker.ts': guide.files['src/worker.ts'] });
      // This changes nothing, before or after the Worker has restarted.
      const deleteNothing = 'mutation { deleteNote(filter: { owner: { eq: "nobody" } }) { numUids } }';
      const attempt = async () =>
        (await post(addressOf('Gateway'), deleteNothing, { 'x-auth-token': token })).text();
      await expect.poll(attempt, { timeout: 60_000, interval: 200 }).toContain('FORBIDDEN');

      const output = await runLines(`${here(PIN)}echo " token=$ADMIN"`, { TOKEN: token });
      expect(output).toMatch(/Note\.isPinned.*FORBIDDEN.*{"data":{"updateNote":{"numUids":2}}}/s);
      const [, payload] = /token=\S+?\.(\S+?)\./.exec(output);
      expect(JSON.parse(Buffer.from(payload, 'base64url'))).toMatchObject({
        sub: 'ann',
        aud: ['notes'],
        'https://example.com/claims': { role: 'admin' },
      });
      await expect.poll(dev.output).toMatch(/dgraph +updateNote/);
      expect(await (await fetch(addressOf('Traces'))).text()).toContain('updateNote');
    });

    test.skipIf(!binary)('a client that only changed its URL reads', async () => {
      // Inside the repository, where the snippet finds Apollo.
      const path = join(ROOT, `.wrangler/guide/client-${port}.ts`);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, here(guide.files['client.ts']));
      const { connect } = await import(path).finally(() => rmSync(path));
      expect((await connect(token).query({ query: gql(READ) })).data.queryNote).toMatchObject([
        { text: 'Buy milk' },
        { text: 'Water the plants' },
      ]);
    });

    test('check and the dry run pass with the settings that init wrote', async () => {
      const [origins] = guide.written('toml');
      edit('wrangler.toml', (text) => text.replace(/^\[env\.\w+\.vars\]\n/gm, (line) => line + origins));
      user.write({ '../my-app/src/notes.graphql': `query Notes ${READ}` });
      expect(await runLines(CHECK)).toContain('Note');
      expect(await runLines(REHEARSE, AUTHOR)).toContain('Would run');
    });

    test("the deployed Worker admits the provider's token and no local one, and its trace reaches Sentry", async () => {
      const [services, sentry, providerKey] = await Promise.all([
        forThisTest(startServices()),
        forThisTest(startSentry()),
        startProvider(),
      ]);
      const localKey = openLocalKey(user.folder);
      // The Dgraph that `dev` started takes the place of the reader's own.
      const dgraphUrl = addressOf('Dgraph') ?? 'http://127.0.0.1:1';
      const secrets = guide.files['.dev.vars.secrets']
        .replace('https://dgraph.example.com', dgraphUrl)
        .replace('https://key@sentry.example.com/1', sentry.dsn);
      user.write({ '.dev.vars.secrets': secrets });
      await runLines(DEPLOY, services.variables);
      user.git('add', '.');
      expect(user.git('ls-files')).not.toMatch(/\.dev\.vars|\.wrangler/);

      const { files, bindings } = services.cloudflare.workers.get('my-project-staging');
      expect(files['worker.js'] + JSON.stringify(bindings)).not.toContain(localKey.publicKey.split('\n')[2]);
      const vars = Object.fromEntries(
        bindings.filter(({ text }) => text).map(({ name, text }) => [name, text]),
      );
      user.write({ '../deployed/worker.js': files['worker.js'] });
      const { url } = await forThisTest(runBundle(user.path('../deployed/worker.js'), vars));
      const addAs = async (key) =>
        post(`${url}/graphql`, ADD, {
          'x-auth-token': await signAsAnn(key),
          origin: 'https://app.example.com',
        });
      expect((await addAs(localKey.privateKey)).status).toBe(401);

      await runLines(TRACE.replace('https://gateway.example.com', url));
      const { root, byOp } = await sentry.trace(/[\da-f]{32}/.exec(TRACE)[0]);
      expect(root.attributes['sentry.release']).toBe(user.git('rev-parse', 'HEAD'));
      if (!binary) return;

      expect(byOp('db.dgraph.phase')).not.toEqual([]);
      await expect.poll(dev.output).toContain('Loaded schema.graphql again.');
      await applySchema(dgraphUrl, readFileSync(user.path('schema.graphql'), 'utf8'));
      expect(await (await addAs(providerKey)).json()).toEqual({ data: { addNote: { numUids: 1 } } });
    });
  });
