// What was fetched for one caller, or from one database, reaches no other.
import { beforeEach, describe, expect, test } from 'vitest';
import { startCounting } from '../support/controls.ts';
import { startMockDgraph } from '../support/mock-dgraph.ts';
import { forThisTest, times, unique, useStack } from '../support/stack.ts';
import { bearer, inSeconds } from '../support/tokens.ts';
import { as, GUARDED, open } from './gateways.ts';

const stack = useStack(GUARDED);

describe('the cache', () => {
  let id;
  beforeEach(() => {
    id = unique('note');
    stack.dgraph.answer = () => ({ data: { call: stack.dgraph.calls.length } });
    stack.dgraph.probeAnswer = { data: { accessJWT: 'jwt' } };
  });

  /** The number of the call to Dgraph that each read was answered from. */
  async function callsBehind(...reads) {
    const calls = [];
    for (const read of reads) {
      const { json, traceId } = await read();
      // A trace leaves once its entry has been stored.
      await stack.sentry.trace(traceId);
      calls.push(json.data.call);
    }
    return calls;
  }

  test.for(['subject', 'token'])(
    'keeps callers apart by their %s, though Dgraph is not told it',
    async (key) => {
      const gateway = open(stack);
      const [ann, bob] = ['ann', 'bob'].map((name) => () => gateway.readNote(id, as({ [key]: name })));
      expect(await callsBehind(ann, bob, () => gateway.readNote(id), ann, bob)).toEqual([1, 2, 3, 1, 2]);
    },
  );

  test('keeps one subject apart by the token that Dgraph sees', async () => {
    const gateway = open(stack, { DGRAPH_AUTH_HEADER: 'x-token' });
    const [admin, demoted] = ['admin', 'reader'].map(
      (token) => () => gateway.readNote(id, as({ subject: 'ann', token })),
    );
    expect(await callsBehind(admin, demoted, admin)).toEqual([1, 2, 1]);
  });

  test.for([
    ['text', { documentId: 'notes' }, { documentId: 'namesake' }],
    ['name', { documentId: 'pair', operationName: 'First' }, { documentId: 'pair', operationName: 'Second' }],
  ])('keeps operations apart by their %s', async ([, ...requests]) => {
    const gateway = open(stack);
    const [one, other] = requests.map(
      (request) => () => gateway.post('/graphql', { ...request, variables: { id } }),
    );
    expect(await callsBehind(one, other, one)).toEqual([1, 2, 1]);
  });

  const LOGIN = { DGRAPH_USER: 'edge', DGRAPH_PASSWORD: 'hunter22' };
  test.for([
    ['DGRAPH_USER', 'other'],
    ['DGRAPH_NAMESPACE', '3'],
    ['DGRAPH_HEADERS', '{"x-database":"other"}'],
    ['SENTRY_ENVIRONMENT', 'staging'],
  ])('keeps the Workers of a zone apart by %s', async ([name, value]) => {
    const read = (settings) => () => open(stack, { ...LOGIN, ...settings }).readNote(id);
    expect(await callsBehind(read(), read({ [name]: value }), read())).toEqual([1, 2, 1]);
  });

  test('keeps the Workers of a zone apart by DGRAPH_URL', async () => {
    const other = await forThisTest(startMockDgraph());
    other.answer = { data: { call: 'other' } };
    const read = (settings) => () => open(stack, settings).readNote(id);
    expect(await callsBehind(read(), read({ DGRAPH_URL: other.url }), read())).toEqual([1, 'other', 1]);
  });

  test('has no hit for an expired token in a forwarded Authorization header', async () => {
    const gateway = open(stack, { FORWARD_HEADERS: 'authorization' });
    const headers = await bearer({ exp: inSeconds(-1) });
    const read = () => gateway.readNote(id, headers);
    expect(await callsBehind(read, read)).toEqual([1, 2]);
  });

  test('lets callers who miss at once share no call', async () => {
    const gateway = open(stack, { DGRAPH_AUTH_HEADER: 'x-token' });
    const missed = await startCounting(stack.gateway, 'misses');
    stack.dgraph.answer = ({ headers }) => missed(2).then(() => ({ data: { owner: headers['x-token'] } }));
    const replies = await Promise.all(['ann', 'bob'].map((token) => gateway.readNote(id, as({ token }))));
    expect(replies.map(({ json }) => json.data.owner)).toEqual(['ann', 'bob']);
  });

  test("gives Dgraph's extensions only to the request that made a shared call", async () => {
    const gateway = open(stack, { KEEP_EXTENSIONS: 'true' });
    const missed = await startCounting(stack.gateway, 'misses');
    stack.dgraph.answer = () => missed(2).then(() => ({ data: { a: 1 }, extensions: { touched_uids: 1 } }));
    const replies = await times(2, () => gateway.readNote(id));
    expect(replies.filter(({ json }) => json.extensions)).toHaveLength(1);
  });
});

describe('a result that is read into reused buffers keeps its own bytes', () => {
  // No stretch of it is like another, so that a buffer that is overwritten shows.
  const textOf = (name) => Array.from({ length: 300_000 }, (_, index) => name + index).join();
  const NAMES = ['ann', 'bob'];
  const texts = Object.fromEntries(NAMES.map((name) => [name, textOf(name)]));
  beforeEach(() => {
    stack.dgraph.answer = ({ body }) => ({ data: { a: texts[body.operationName] } });
  });

  test('in a reply that is sent straight from such a buffer, and so does its span', async () => {
    const dataFor = (index) => ({ a: `${index},`.repeat(10_000 + index) });
    stack.dgraph.answer = ({ body }, response) => {
      // Without a length, as Dgraph sends all but the shortest replies.
      response.write(
        JSON.stringify({
          data: dataFor(body.variables.index),
          extensions: { touched_uids: body.variables.index },
        }),
      );
      return response.end();
    };
    const gateway = open(stack);
    const replies = await times(40, (index) =>
      gateway.graphql('query ($index: Int) { a(index: $index) }', { index }),
    );
    for (const [index, { text, traceId }] of replies.entries()) {
      expect(text === JSON.stringify({ data: dataFor(index) })).toBe(true);
      const { spans } = await stack.sentry.trace(traceId);
      expect(spans.find(({ attributes }) => attributes['db.system.name']).attributes).toMatchObject({
        'db.dgraph.reply_bytes': JSON.stringify(dataFor(index)).length,
        'db.dgraph.touched_uids': index,
      });
    }
  });

  test('in an event', async () => {
    const gateway = open(stack);
    const isOwn = async (name) => {
      const { text } = await gateway.graphql(`query ${name} { a }`, undefined, {
        accept: 'text/event-stream',
      });
      return text.includes(`data: {"data":{"a":"${texts[name]}"}}\n`);
    };
    expect(await Promise.all(NAMES.map(isOwn))).toEqual([true, true]);
  });

  test('on a socket', async () => {
    const isOwn = async (name) => {
      const client = await open(stack).connect();
      client.subscribe('a', `query ${name} { a }`);
      return (await client.first('next')).payload.data.a === texts[name];
    };
    expect(await Promise.all(NAMES.map(isOwn))).toEqual([true, true]);
  });
});
