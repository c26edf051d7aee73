// What only the operator may know stays out of replies, Sentry and the log, and goes to no other address.
import { expect, test } from 'vitest';
import { queryFailure } from '../support/mock-dgraph.ts';
import { startServer } from '../support/server.ts';
import { forThisTest, useStack } from '../support/stack.ts';
import { GUARDED, open } from './gateways.ts';

const stack = useStack(GUARDED);
const LOGIN = { DGRAPH_USER: 'edge', DGRAPH_PASSWORD: 'hunter22' };

test('a refused login does not show what the refusal repeats', async () => {
  stack.dgraph.probeAnswer = ({ text }) => ({ errors: [{ message: `cannot read ${text}` }] });
  const reply = await open(stack, LOGIN).ask();
  const event = await stack.sentry.event(reply.traceId);
  expect(reply.code).toBe('DGRAPH_ACCESS_DENIED');
  expect(JSON.stringify([reply.text, event, stack.gateway.logs])).not.toContain('hunter22');
});

test.for([
  ['its own login', { ...LOGIN, FORWARD_HEADERS: 'x-dgraph-accesstoken' }],
  ['no login', {}],
])("with %s, the gateway masks Dgraph's words about access", async ([, settings]) => {
  stack.dgraph.probeAnswer = { data: { accessJWT: 'jwt' } };
  stack.dgraph.answer = queryFailure(
    'rpc error: code = PermissionDenied desc = unauthorized to query the predicate: salary',
  );
  const { code, text } = await open(stack, settings).ask();
  expect([code, text.includes('salary')]).toEqual(['DGRAPH_ACCESS_DENIED', false]);
});

test('an error of an unknown kind is masked when it holds an inner address', async () => {
  stack.dgraph.answer = {
    errors: [{ message: 'dial tcp 10.0.0.7:7080: refused', path: ['a'] }],
    data: { a: null },
  };
  const { code, text } = await open(stack).ask();
  expect([code, text.includes('10.0.0.7')]).toEqual(['DGRAPH_ERROR', false]);
});

test("the tunnel does not follow Sentry's redirect", async () => {
  const paths = [];
  const { url } = await forThisTest(
    startServer((request, response) => {
      paths.push(request.url);
      response.writeHead(request.url === '/elsewhere' ? 200 : 307, { location: '/elsewhere' }).end();
    }),
  );
  const dsn = `${url.replace('//', '//key@')}/1`;
  const reply = await open(stack, { TUNNEL_DSNS: dsn }).post('/tunnel', `${JSON.stringify({ dsn })}\n`);
  expect([reply.status, paths.length]).toEqual([502, 1]);
});
