import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../../cli/dev/database.ts';
import { readOptions } from '../../cli/dev/options.ts';
import { alphaPortsFor, findDgraphBinary } from '../../cli/dgraph/cluster.ts';
import { serveOnLoopback } from '../../cli/loopback.ts';
import { findFreePort } from '../../cli/ports.ts';
import { makeProject, post } from './run-dev.ts';

const optionsOf = (...flags) => readOptions(['--port=0', '--inbox-port=0', ...flags]);

test.skipIf(!findDgraphBinary())(
  'a schema with @lambda starts without a server, and kept data then takes --lambda-url and --dgraph-port',
  async () => {
    const project = makeProject({
      schema: 'type Player { name: String! @id\n shout: String @lambda }',
      seed: 'mutation { addPlayer(input: [{ name: "ann" }]) { numUids } }',
    });
    async function start(...flags) {
      const paths = ['schema', 'seed', 'data'].map((name) => `--${name}=${join(project, name)}`);
      const { database: options } = await optionsOf(...paths, ...flags);
      const database = await openDatabase(options, { environment: {}, local: {}, configured: {} });
      onTestFinished(database.stop);
      const reply = await post(`${database.url}/graphql`, '{ queryPlayer { name shout } }');
      return { ...database, reply: await reply.json() };
    }

    const first = await start();
    expect(first.description).toContain('It has no lambda server');
    expect(first.reply.errors[0].message).toContain('dev --lambda-url');
    expect(first.sampleQueries).toEqual(['query SomePlayer { queryPlayer(first: 3) { name } }']);
    await first.stop();

    const lambda = await serveOnLoopback(
      createServer(async (request, response) => {
        const { parents } = await json(request);
        response.end(JSON.stringify(parents.map(({ name }) => `${name} at ${request.url}`)));
      }),
    );
    onTestFinished(lambda.stop);
    const port = await findFreePort(alphaPortsFor);
    const second = await start(`--lambda-url=${lambda.url}/graphql-worker`, `--dgraph-port=${port}`);
    expect(second.url).toBe(`http://127.0.0.1:${port}`);
    expect(second.reply.data.queryPlayer).toEqual([{ name: 'ann', shout: 'ann at /graphql-worker' }]);
    expect(second.description).not.toContain('--lambda-url');
    const added = await post(
      `${second.url}/graphql`,
      'mutation { addPlayer(input: [{ name: "bob" }]) { numUids } }',
    );
    expect((await added.json()).data).toEqual({ addPlayer: { numUids: 1 } });
  },
);

test('--dgraph-port needs the ports beside it too', async () => {
  const port = await findFreePort(alphaPortsFor);
  await expect(optionsOf(`--dgraph-port=${port}`, `--port=${port + 1000}`)).rejects.toThrow(
    `--dgraph-port and --port both need the port ${port + 1000}`,
  );
  onTestFinished((await serveOnLoopback(createServer(), port - 1000)).stop);
  await expect(optionsOf(`--dgraph-port=${port}`)).rejects.toThrow(`Port ${port - 1000} is not available`);
});
