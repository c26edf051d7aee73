import { describe, expect, test } from 'vitest';
import { hangUp, inTurn, never, OK, queryFailure } from '../support/mock-dgraph.ts';
import { closedUrl } from '../support/server.ts';
import { freshStack, useStack } from '../support/stack.ts';

const stack = useStack();
// Only for the failures that last until the deadline, since the others would race with it.
const impatient = useStack({ DGRAPH_TIMEOUT_MS: '1000' });
const status = (code) => (_call, response) => response.writeHead(code).end('<html>10.0.0.7:8080</html>');
const bare = (message) => ({ errors: [{ message }] });

describe('a failure is masked, has a stable code and the trace id, and is reported once', () => {
  test.for([
    ['a dropped connection', hangUp, 502, 'DGRAPH_UNREACHABLE'],
    ["a proxy's 502", status(502), 502, 'DGRAPH_UNREACHABLE'],
    ["a proxy's 503", status(503), 503, 'DGRAPH_UNAVAILABLE'],
    ["a proxy's 403", status(403), 502, 'DGRAPH_ACCESS_DENIED'],
    [
      'a redirect',
      (_call, response) => response.writeHead(307, { location: '/admin' }).end(),
      502,
      'DGRAPH_BAD_REPLY',
    ],
    ['silence', never, 504, 'DGRAPH_TIMEOUT', impatient],
    [
      'silence within the body',
      (_call, response) => void response.write('{"data":'),
      504,
      'DGRAPH_TIMEOUT',
      impatient,
    ],
    ['HTML', status(200), 502, 'DGRAPH_BAD_REPLY'],
    ['an empty body', '', 502, 'DGRAPH_BAD_REPLY'],
    ['an empty object', '{}', 502, 'DGRAPH_BAD_REPLY'],
    ['a missing brace', '{"data":{"a":{"b":1}}', 502, 'DGRAPH_BAD_REPLY'],
    [
      'a missing brace after much data',
      `{"data":{"a":{"b":"${'x'.repeat(50_000)}"}}`,
      502,
      'DGRAPH_BAD_REPLY',
    ],
    ['two replies in one', '{"data":{}}{"data":{}}', 502, 'DGRAPH_BAD_REPLY'],
    ['data that is no object', '{"data":7}', 502, 'DGRAPH_BAD_REPLY'],
    ['errors that are no list', '{"errors":"10.0.0.7"}', 502, 'DGRAPH_BAD_REPLY'],
    [
      'overload',
      queryFailure('429 Too Many Requests. Please throttle your requests'),
      503,
      'DGRAPH_OVERLOADED',
    ],
    [
      'starting',
      bare('failed to lazy-load GraphQL schema: Please retry again, server is not ready to accept requests'),
      503,
      'DGRAPH_UNAVAILABLE',
    ],
    [
      'draining',
      queryFailure(
        'the server is in draining mode and client requests will only be allowed after exiting the mode',
      ),
      503,
      'DGRAPH_UNAVAILABLE',
    ],
    [
      'a lost peer',
      queryFailure(': rpc error: code = Unavailable desc = connection error: dial tcp 10.0.0.7:7080'),
      503,
      'DGRAPH_UNAVAILABLE',
      impatient,
    ],
    [
      'no schema',
      bare(
        "Not resolving a. There's no GraphQL schema in Dgraph. Use the /admin API to add a GraphQL schema",
      ),
      503,
      'DGRAPH_NO_SCHEMA',
    ],
    ['a panic', bare('Internal Server Error - a panic was trapped.'), 502, 'DGRAPH_ERROR'],
    ['an error that nobody has seen before', bare('disk on 10.0.0.7 is on fire'), 502, 'DGRAPH_ERROR'],
    [
      'a failed custom field',
      {
        errors: [
          {
            message:
              'Evaluation of custom field failed because external request returned an error: Get "http://10.0.0.7"',
            path: ['a'],
          },
        ],
        data: { a: null },
      },
      502,
      'DGRAPH_ERROR',
    ],
  ])('%s', async ([, answer, expectedStatus, code, { gateway, dgraph, sentry } = stack]) => {
    dgraph.answer = answer;
    const reply = await gateway.graphql('{ a }');
    expect([reply.status, reply.json]).toMatchObject([
      expectedStatus,
      { errors: [{ extensions: { code, traceId: reply.traceId } }] },
    ]);
    expect(reply.text).not.toMatch(/10\.0\.0|127\.0\.0|"data"/);
    expect((await sentry.event(reply.traceId)).exception.values[0].type).toBe(code);
    expect(new Set(dgraph.calls.map(({ path }) => path))).toEqual(new Set(['/graphql']));

    dgraph.reset();
    expect((await gateway.graphql('{ a }')).status).toBe(200);
  });

  test('a closed port', async () => {
    const { gateway } = await freshStack({ DGRAPH_URL: await closedUrl() });
    const reply = await gateway.graphql('{ a }');
    expect([reply.status, reply.code, reply.text.includes('127.0.0.1')]).toEqual([
      502,
      'DGRAPH_UNREACHABLE',
      false,
    ]);
  });
});

test('a write is sent again if the Alpha that knew none of its types has loaded its schema since', async () => {
  const { gateway, dgraph } = await freshStack();
  const unknownType = bare('Unknown type "AddMarkInput".');
  const write = () =>
    gateway.graphql('mutation ($a: [AddMarkInput!]!) { addMark(input: $a) { numUids } }', { a: [] });
  const hasSchema = bare('Cannot query field "noSuchField" on type "Query".');

  dgraph.answer = inTurn(unknownType, OK);
  dgraph.probeAnswer = inTurn(hasSchema, bare('Variable "$unused" is never used.'), OK);
  expect([(await write()).text, dgraph.calls.length]).toEqual([OK, 2]);

  dgraph.answer = unknownType;
  dgraph.probeAnswer = inTurn(hasSchema, unknownType);
  expect([(await write()).json, dgraph.calls.length]).toEqual([unknownType, 3]);
});

test.for([10, 1_000_000])('partial data of %i bytes is kept, with only the failure masked', async (size) => {
  const mistake = {
    message: "couldn't rewrite query b because ID argument (zz) of b was not able to be parsed",
    path: ['b'],
  };
  const data = `{"b":null,"c":[9007199254740993,"${'x'.repeat(size)}"]}`;
  stack.dgraph.answer = `{"errors":${JSON.stringify([...queryFailure('at 10.0.0.7').errors, mistake])},"data":${data},"extensions":{}}`;
  const reply = await stack.gateway.graphql('{ a b c }');
  expect([reply.status, reply.text.endsWith(`"data":${data}}`)]).toEqual([200, true]);
  expect(reply.json.errors).toEqual([
    {
      message: 'Dgraph failed to run the operation.',
      path: ['a'],
      extensions: { code: 'DGRAPH_ERROR', traceId: reply.traceId },
    },
    mistake,
  ]);
  await stack.sentry.event(reply.traceId);
});

test.for([10, 1_000_000])('errors that follow %i bytes of data are masked too', async (size) => {
  stack.dgraph.answer = JSON.stringify(
    { extensions: {}, data: { c: 'x'.repeat(size) }, ...queryFailure('at 10.0.0.7') },
    null,
    2,
  );
  const reply = await stack.gateway.graphql('{ a c }');
  expect([reply.code, reply.json.data.c.length, Object.keys(reply.json).sort()]).toEqual([
    'DGRAPH_ERROR',
    size,
    ['data', 'errors'],
  ]);
  await stack.sentry.event(reply.traceId);
});

test("an error that the application's own resolver raised stays readable", async () => {
  stack.dgraph.answer = {
    errors: [{ message: 'Sold out', path: ['a'], extensions: { code: 'SOLD_OUT' } }],
    data: { a: null },
  };
  const reply = await stack.gateway.graphql('{ a }');
  expect(reply.json).toEqual(stack.dgraph.answer);
  expect((await stack.sentry.trace(reply.traceId)).root.attributes['error.type']).toBe('APPLICATION_ERROR');
});
