import { expect, test } from 'vitest';
import { dgraphSettings, examineDgraph } from '../../cli/check/dgraph.ts';
import { startServer } from '../support/server.ts';
import { forThisTest } from '../support/stack.ts';

const SOUND = {
  '/graphql': { data: { __typename: 'Query' }, extensions: { tracing: { version: 1 } } },
  '/health': [{ instance: 'alpha', status: 'healthy', version: 'v25.3.8' }],
  '/query?ro=true': { data: { schema: [{ uid: '0x1', sdl: 'type A { b: Int }' }] } },
  '/login': { data: { accessJWT: 'token' } },
};

/** An answer is JSON, or a function that writes its own. */
async function examineServer(answers, shell = {}) {
  const requests = [];
  const { url } = await forThisTest(
    startServer((request, response) => {
      requests.push(request);
      const answer = { ...SOUND, ...answers }[request.url];
      if (typeof answer === 'function') answer(response);
      else response.end(JSON.stringify(answer));
    }),
  );
  return { requests, ...(await examineDgraph(dgraphSettings(url, shell))) };
}

test.for([
  ['dgraph_too_old', { '/health': [{ version: 'v24.1.10' }] }, 'This is v24.1.10.'],
  ['dgraph_too_old', { '/health': (response) => response.writeHead(403).end() }, 'names no version'],
  ['dgraph_timings_off', { '/graphql': { data: { __typename: 'Query' } } }, 'no timings'],
  ['dgraph_schema_unreadable', { '/query?ro=true': { data: {} } }, 'may not read'],
  ['dgraph_unreachable', { '/graphql': (response) => response.destroy() }, 'could not be reached'],
  ['dgraph_unreachable', { '/graphql': (response) => response.end('<html>') }, 'malformed'],
])('%s: %#', async ([name, answers, message]) => {
  const { findings } = await examineServer(answers);
  expect(findings).toMatchObject([{ name, message: expect.stringContaining(message) }]);
});

test('versions are compared by number', async () => {
  expect((await examineServer({ '/health': [{ version: 'v25.10.0' }] })).findings).toEqual([]);
});

test("it only logs in and reads, with the shell's credentials but not its address", async () => {
  const shell = {
    DGRAPH_URL: 'not an address',
    DGRAPH_USER: 'reader',
    DGRAPH_PASSWORD: 'p',
    DGRAPH_HEADERS: '{"x-proxy":"1"}',
  };
  const { requests, findings } = await examineServer({}, shell);
  expect(findings).toEqual([]);
  expect(requests.map(({ url }) => url)).toEqual(['/login', '/graphql', '/health', '/query?ro=true']);
  expect(requests.at(-1).headers).toMatchObject({ 'x-proxy': '1', 'x-dgraph-accesstoken': 'token' });
  expect(requests.map(({ bytes }) => bytes).join()).not.toContain('mutation');
});

test('a redirect is not followed', async () => {
  const { requests, findings } = await examineServer({
    '/graphql': (response) => response.writeHead(307, { location: '/health' }).end(),
  });
  expect(findings).toMatchObject([{ name: 'dgraph_unreachable', message: expect.stringContaining('307') }]);
  expect(requests).toHaveLength(1);
});
