import { generateKeyPairSync } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gql } from '@apollo/client';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { findDgraphBinary } from '../../cli/dgraph/cluster.ts';
import { findFreePort } from '../../cli/loopback.ts';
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
const [, DEV, CHECK, DEPLOY, TRACE] = guide.written('sh');

const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const withKey = (text) =>
  text.replace('"<your public key>"', JSON.stringify(publicKey.export({ type: 'spki', format: 'pem' })));
const signIn = (sub) => sign({ sub }, { key: privateKey, alg: 'RS256' });

const AUTHOR = {
  GIT_AUTHOR_NAME: 'Test',
  GIT_COMMITTER_NAME: 'Test',
  GIT_AUTHOR_EMAIL: 'test@example.com',
  GIT_COMMITTER_EMAIL: 'test@example.com',
  GIT_CONFIG_GLOBAL: '/dev/null',
};

const READ = '{ queryNote { text } }';
const ADD = 'mutation { addNote(input: [{ owner: "ann", text: "Water the plants" }]) { numUids } }';
const WIPE = 'mutation { deleteNote(filter: { has: text }) { numUids } }';

/** Follows docs/getting-started.md from its second step, in the project that the first has made. */
export const describeGuide = () =>
  describe('the guide', { timeout: 240_000 }, () => {
    const binary = findDgraphBinary();
    let dev;
    afterAll(() => dev?.stop());

    beforeAll(() => {
      user.write({
        'schema.graphql': withKey(guide.files['schema.graphql']),
        'seed.graphql': guide.files['seed.graphql'],
        '../my-app/src/notes.graphql': `query Notes ${READ}`,
      });
    });

    /** Starts `dev`, and returns the guide's client for it. */
    async function develop() {
      const port = await findFreePort();
      dev = await startDev(`${DEV.trim()} --port=${port} --inbox-port=0`, { DGRAPH_BIN: binary });
      // Inside the repository, where the snippet finds Apollo.
      const path = join(ROOT, `.wrangler/guide/client-${port}.ts`);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, guide.files['client.ts'].replace(':8787', `:${port}`));
      return (await import(path).finally(() => rmSync(path))).connect;
    }

    test.skipIf(!binary)(
      'a client that only changed its URL reads, and no stranger can wipe the data',
      async () => {
        const connect = await develop();
        const [suggested] = /curl .*\n.*/.exec(dev.output());
        expect(await runLines(suggested)).toContain('{"data":{"queryNote":[]}}');
        await expect.poll(dev.output).toMatch(/dgraph +queryNote/);

        const ann = connect(await signIn('ann'));
        expect((await ann.query({ query: gql(READ) })).data.queryNote).toMatchObject([{ text: 'Buy milk' }]);
        const refused = { errors: [{ extensions: { code: 'UNGUARDED_MUTATION' } }] };
        await expect(ann.mutate({ mutation: gql(ADD) })).rejects.toMatchObject(refused);
        await expect(connect('').mutate({ mutation: gql(WIPE) })).rejects.toMatchObject(refused);
      },
    );

    test('with the settings for sign-in, check passes and shows the schema', async () => {
      const [settings] = guide.written('toml');
      const config = readFileSync(user.path('wrangler.toml'), 'utf8');
      user.write({
        'wrangler.toml': config.replace(/^\[(env\.\w+\.)?vars\]\n/gm, (line) => line + withKey(settings)),
      });
      expect(await runLines(CHECK)).toContain('Note');
    });

    test('the deployed Worker admits a signed-in write, and its trace reaches Sentry', async () => {
      const [services, sentry] = await Promise.all([
        forThisTest(startServices()),
        forThisTest(startSentry()),
      ]);
      // The Dgraph that `dev` started takes the place of the reader's own.
      const dgraphUrl = /Dgraph +(http:\S+)/.exec(dev?.output())?.[1] ?? 'http://127.0.0.1:1';
      const secrets = guide.files['.dev.vars.secrets']
        .replace('https://dgraph.example.com', dgraphUrl)
        .replace('https://key@sentry.example.com/1', sentry.dsn);
      user.write({ '.dev.vars.secrets': secrets });
      await runLines(DEPLOY, { ...services.variables, ...AUTHOR });
      expect(user.git('ls-files')).not.toContain('.dev.vars');

      const { files, bindings } = services.cloudflare.workers.get('my-project-staging');
      const vars = Object.fromEntries(
        bindings.filter(({ text }) => text).map(({ name, text }) => [name, text]),
      );
      user.write({ '../deployed/worker.js': files['worker.js'] });
      const { url } = await forThisTest(runBundle(user.path('../deployed/worker.js'), vars));
      await runLines(TRACE.replace('https://gateway.example.com', url));
      const { root, byOp } = await sentry.trace(/[\da-f]{32}/.exec(TRACE)[0]);
      expect(root.attributes['sentry.release']).toBe(user.git('rev-parse', 'HEAD'));
      if (!binary) return;

      expect(byOp('db.dgraph.phase')).not.toEqual([]);
      const headers = { 'x-auth-token': await signIn('ann'), origin: 'https://app.example.com' };
      expect(await (await post(`${url}/graphql`, ADD, headers)).json()).toEqual({
        data: { addNote: { numUids: 1 } },
      });
    });
  });
