import { expect, test } from 'vitest';
import { queryFailure } from '../support/mock-dgraph.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { useStack } from '../support/stack.ts';
import { sign } from '../support/tokens.ts';

const MARKER = 'Planted7x';
const NUMBER = '73914628055';
const stack = useStack({
  FIXTURE: 'routes',
  JWT_SECRET: AUTH_SECRET,
  DGRAPH_AUTH_HEADER: 'x-auth-token',
  DGRAPH_HEADERS: JSON.stringify({ 'x-fixed': MARKER }),
  FORWARD_HEADERS: 'x-tenant',
});

const document = `mutation Save($v: String = "${MARKER}") { # ${MARKER}
  a(s: "${MARKER}", b: """${MARKER}""", e: ${MARKER}, n: ${NUMBER}, v: $v) @d(x: "${MARKER}") { id } }`;
const variables = { v: MARKER, [MARKER]: Number(NUMBER) };

const requests = {
  'a POST': (headers) =>
    stack.gateway.post(
      `/graphql?x=${MARKER}`,
      { query: document, variables, extensions: { x: MARKER } },
      headers,
    ),
  'a GET': (headers) =>
    stack.gateway.request(
      `/graphql?${new URLSearchParams({ query: document.replace('mutation', 'query'), variables: JSON.stringify(variables) })}`,
      { headers },
    ),
  'a batch': (headers) =>
    stack.gateway.post('/graphql', [{ query: document, variables }, { query: `{ "${MARKER}" }` }], headers),
  'a named route': (headers) => stack.gateway.request(`/api/posts/${MARKER}?other=${MARKER}`, { headers }),
  'bad input': (headers) => stack.gateway.post('/api/posts', { title: MARKER, rank: MARKER }, headers),
  'bad JSON': (headers) => stack.gateway.post('/graphql', `{"query":${MARKER}}`, headers),
  'a syntax error': (headers) =>
    stack.gateway.graphql(`{ a(b: "${MARKER}" "${MARKER}") }`, undefined, headers),
  'an unknown operation': (headers) =>
    stack.gateway.post('/graphql', { query: '{a}', operationName: MARKER }, headers),
  'an unknown path': (headers) => stack.gateway.request(`/${MARKER}`, { headers }),
  'a bad token': (headers) =>
    stack.gateway.graphql('{a}', undefined, { ...headers, authorization: `Bearer ${MARKER}` }),
  'an unlisted origin': (headers) =>
    stack.gateway.graphql('{a}', undefined, { ...headers, origin: `https://${MARKER}.example` }),
};

const answers = [
  {
    data: { a: MARKER },
    extensions: {
      dql_query: MARKER,
      tracing: { duration: 1, execution: { resolvers: [{ fieldName: MARKER }] } },
    },
  },
  queryFailure(`unheard of: ${MARKER}`),
  queryFailure(`rpc error: code = Unauthenticated desc = unable to parse jwt token: ${MARKER}`),
  {
    errors: [{ message: `couldn't rewrite mutation a because id ${MARKER} already exists`, path: ['a'] }],
    data: { a: null },
  },
  {
    errors: [{ message: `Error coercing value '${MARKER}' for field 'a' to type Int.`, path: ['a', MARKER] }],
    data: { a: null },
  },
  { errors: [{ message: MARKER }] },
  `<html>${MARKER}</html>`,
];

test.for(Object.keys(requests))(
  'nothing planted in %s, or in its answer, reaches Sentry or the logs',
  async (name) => {
    const token = await sign({ sub: 'user', email: MARKER });
    const headers = {
      authorization: `Bearer ${token}`,
      cookie: `session=${MARKER}`,
      baggage: `secret=${MARKER},sentry-user_email=${MARKER}`,
      referer: `https://app.example/?q=${MARKER}`,
      'cf-connecting-ip': '203.0.113.77',
      'x-tenant': MARKER,
      'x-api-key': MARKER,
    };
    for (const answer of answers) {
      stack.dgraph.answer = answer;
      const { traceId } = await requests[name](headers);
      const { root } = await stack.sentry.trace(traceId);
      if (/^(DGRAPH|MUTATION)_(?!REFUSED)/.test(root.attributes['error.type']))
        await stack.sentry.event(traceId);
      await expect.poll(() => stack.gateway.logs.join()).toContain(traceId);
    }

    const seen = [
      ...stack.sentry.requests.map(({ bytes, url, rawHeaders }) => `${url} ${rawHeaders} ${bytes}`),
      ...stack.gateway.logs,
    ].join('\n');
    for (const secret of [MARKER, NUMBER, token, '203.0.113.77'])
      expect(seen.toLowerCase()).not.toContain(secret.toLowerCase());
  },
);
