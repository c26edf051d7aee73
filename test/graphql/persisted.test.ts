import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { meaningOfCall } from '../support/meaning.ts';
import { OK, schemaReply } from '../support/mock-dgraph.ts';
import { freshStack, useStack } from '../support/stack.ts';

const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const persisted = (sha256Hash) => ({ extensions: { persistedQuery: { version: 1, sha256Hash } } });
const byGet = (gateway, { extensions }) =>
  gateway.request(`/graphql?extensions=${encodeURIComponent(JSON.stringify(extensions))}`);

describe('automatic persisted queries', () => {
  const stack = useStack();
  const register = (query) => stack.gateway.post('/graphql', { query, ...persisted(sha256(query)) });

  test('miss, register and hit, and Dgraph never sees the extension', async () => {
    const query = '{ persisted }';
    const miss = await byGet(stack.gateway, persisted(sha256(query)));
    expect([miss.message, miss.code, miss.headers.get('cache-control')]).toEqual([
      'PersistedQueryNotFound',
      'PERSISTED_QUERY_NOT_FOUND',
      'no-store',
    ]);
    await register(query);
    expect((await byGet(stack.gateway, persisted(sha256(query)))).text).toBe(OK);
    expect(stack.dgraph.calls.map((call) => [meaningOfCall(call), Object.keys(call.body)])).toEqual(
      Array(2).fill([query, ['query']]),
    );
  });

  test('refuse a wrong hash, and keep what it stood for', async () => {
    await register('{ honest }');
    const reply = await stack.gateway.post('/graphql', {
      query: '{ forged }',
      ...persisted(sha256('{ honest }')),
    });
    expect([reply.status, reply.code]).toEqual([400, 'PERSISTED_QUERY_HASH_MISMATCH']);
    await byGet(stack.gateway, persisted(sha256('{ honest }')));
    expect(stack.dgraph.calls.map(meaningOfCall)).toEqual(['{ honest }', '{ honest }']);
  });

  test('pass the same checks as text', async () => {
    const mutation = 'mutation ($ids: [ID!] = ["0x1"]) { deleteA(filter: { id: $ids }) { n } }';
    await register(mutation);
    expect((await byGet(stack.gateway, persisted(sha256(mutation)))).status).toBe(405);
    const unfiltered = await stack.gateway.post('/graphql', {
      variables: { ids: null },
      ...persisted(sha256(mutation)),
    });
    expect([unfiltered.code, stack.dgraph.calls.length]).toEqual(['UNFILTERED_MUTATION', 1]);
  });

  test('are forgotten oldest first when their room is used up', async () => {
    const queries = Array.from(
      { length: 8 },
      (_, index) => `{ a(n: ${index}, text: "${'x'.repeat(400_000)}") }`,
    );
    for (const query of queries) await register(query);
    const codeOf = async (query) => (await byGet(stack.gateway, persisted(sha256(query)))).code;
    expect([await codeOf(queries[0]), await codeOf(queries[7])]).toEqual([
      'PERSISTED_QUERY_NOT_FOUND',
      undefined,
    ]);
  });
});

describe('trusted documents', () => {
  const text = 'query Known { a }';
  const start = (manifest, mode = undefined) =>
    freshStack({ FIXTURE: 'withOptions', OPTIONS: JSON.stringify({ trustedDocuments: { manifest, mode } }) });

  test.for([
    [
      'GraphQL Code Generator',
      { [`sha256:${sha256(text)}`]: text },
      [{ documentId: `sha256:${sha256(text)}` }, persisted(sha256(text))],
    ],
    ['Relay', { abc123: text }, [{ doc_id: 'abc123' }, { id: 'abc123', query: null }]],
    [
      'Apollo',
      {
        format: 'apollo-persisted-query-manifest',
        version: 1,
        operations: [{ id: 'x1', name: 'Known', type: 'query', body: text }],
      },
      [persisted('x1')],
    ],
  ])("run by id from %s's manifest", async ([, manifest, requests]) => {
    const { gateway, dgraph } = await start(manifest);
    for (const request of requests) expect((await gateway.post('/graphql', request)).text).toBe(OK);
    expect(dgraph.calls.map(meaningOfCall)).toEqual(requests.map(() => text));
  });

  test('in strict mode, nothing else runs on any transport', async () => {
    const { gateway, dgraph } = await start({ known: text });
    const query = 'query Known { secret }';
    const replies = [
      await gateway.graphql(query),
      await gateway.request(`/graphql?query=${query}`),
      await gateway.post('/graphql', query, { 'content-type': 'application/graphql' }),
      await gateway.post('/graphql', { query, documentId: 'known' }),
      await gateway.post('/graphql', { query, ...persisted(sha256(query)) }),
    ];
    expect(replies.map(({ code }) => code)).toEqual(Array(5).fill('UNTRUSTED_DOCUMENT'));
    expect((await gateway.post('/graphql', [{ query }])).json[0].errors[0].extensions.code).toBe(
      'UNTRUSTED_DOCUMENT',
    );
    for (const id of ['constructor', '__proto__', sha256(query)]) {
      expect((await gateway.post('/graphql', persisted(id))).code).toBe('PERSISTED_QUERY_NOT_FOUND');
    }
    expect(dgraph.calls).toEqual([]);
    expect([
      (await gateway.graphql(text)).text,
      (await gateway.request('/graphql?documentId=known')).text,
    ]).toEqual([OK, OK]);
  });

  test('in report mode, others run and are flagged', async () => {
    const { gateway, sentry, dgraph } = await start({ known: text }, 'report');
    dgraph.schemaAnswer = schemaReply('type Query { a: Int @lambda b: Int @lambda }');
    const [known, other] = [await gateway.graphql(text), await gateway.graphql('query Other { b }')];
    const flagOf = async ({ traceId }) =>
      (await sentry.trace(traceId)).root.attributes['graphql.document.trusted'];
    expect([other.text, await flagOf(known), await flagOf(other)]).toEqual([OK, undefined, false]);
    await expect
      .poll(() => gateway.logs.map((line) => JSON.parse(line).untrustedDocument))
      .toEqual([undefined, true]);
  });
});
