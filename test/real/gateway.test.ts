import { buildClientSchema, getIntrospectionQuery } from 'graphql';
import { describe, expect, test } from 'vitest';
import { AUTH_SECRET } from '../support/schema.ts';
import { browserTrace } from '../support/sentry.ts';
import { freshStack, realDgraphUrl, times, unique, useStack } from '../support/stack.ts';
import { bearer } from '../support/tokens.ts';

const VARS = { DGRAPH_URL: realDgraphUrl, DGRAPH_AUTH_HEADER: 'X-Auth-Token' };
const REFUSED = 'GRAPHQL_VALIDATION_FAILED';
const ADD_POST = 'mutation AddPost($post: AddPostInput!) { addPost(input: [$post]) { post { views } } }';

describe.skipIf(!realDgraphUrl)('in front of a real Dgraph', () => {
  const stack = useStack({ ...VARS, FIXTURE: 'routes', JWT_SECRET: AUTH_SECRET });

  /** Sends as a browser would, and draws the trace as indented lines, after checking that it nests. */
  async function traced(path, body = undefined) {
    const { traceId, spanId, headers } = browserTrace();
    const reply = await (body
      ? stack.gateway.post(path, body, headers)
      : stack.gateway.request(path, { headers }));
    const { spans } = await stack.sentry.trace(traceId);
    const draw = (parent, indent) =>
      spans
        .filter((span) => span.parent_span_id === parent.span_id)
        .flatMap((span) => {
          expect([
            span.start_timestamp >= parent.start_timestamp,
            span.end_timestamp <= parent.end_timestamp,
          ]).toEqual([true, true]);
          return [
            `${indent}${span.op} ${span.name}${span.status === 'ok' ? '' : ' FAILED'}`,
            ...draw(span, `${indent}  `),
          ];
        });
    return { reply, spans, tree: draw({ span_id: spanId, start_timestamp: 0, end_timestamp: Infinity }, '') };
  }

  test('a mutation and a query keep Int64 exact, and are traced into their phases', async () => {
    const title = unique('post');
    const write = await traced(
      '/graphql',
      `{"query":"${ADD_POST}","variables":{"post":{"title":"${title}","views":9223372036854775807}}}`,
    );
    expect(write.reply.text).toBe('{"data":{"addPost":{"post":[{"views":9223372036854775807}]}}}');
    expect(write.tree).toEqual([
      'http.server POST /graphql (mutation AddPost)',
      '  db.graphql.mutation mutation AddPost',
      '    db.dgraph.field addPost',
      '      db.dgraph.phase mutation',
      '      db.dgraph.phase query',
    ]);

    const read = await traced('/graphql', {
      query: `query Find { found: queryPost(filter: { title: { eq: "${title}" } }) { views } }`,
    });
    expect(read.reply.text).toBe('{"data":{"found":[{"views":9223372036854775807}]}}');
    expect(read.tree).toEqual([
      'http.server POST /graphql (query Find)',
      '  db.graphql.query query Find',
      '    db.dgraph.field queryPost',
      '      db.dgraph.phase query',
    ]);
    expect(
      read.spans.find(({ op }) => op === 'db.graphql.query').attributes['db.dgraph.touched_uids'],
    ).toBeGreaterThan(0);
  });

  test('a failure is masked, marked and reported, and the other field keeps its data', async () => {
    const { reply, tree } = await traced('/graphql', {
      query: 'query Broken { brightestStars { name } getStar(name: "Vega") { name } }',
    });
    expect([reply.status, reply.code, reply.json.data.getStar]).toEqual([
      200,
      'DGRAPH_ERROR',
      { name: 'Vega' },
    ]);
    expect(reply.text).not.toContain('magnitude');
    expect(tree.filter((line) => line.endsWith('FAILED'))).toEqual([
      'http.server POST /graphql (query Broken) FAILED',
      '  db.graphql.query query Broken FAILED',
      '    db.dgraph.field brightestStars FAILED',
      '      db.dgraph.phase query FAILED',
    ]);
    expect(await stack.sentry.event(reply.traceId)).toMatchObject({
      fingerprint: ['DGRAPH_ERROR', 'query Broken'],
      exception: {
        values: [{ value: "Dgraph can't search by Star.magnitude, because it has no index." }],
      },
    });
  });

  test.for([
    ['{ nope }', /Cannot query field "nope"/, REFUSED],
    ['query ($id: ID!) { getPost(id: $id) { id } }', /"\$id" .* is missing/, REFUSED],
    ['{ getPost(id: "zz") { id } }', /not able to be parsed/],
    ['{ queryPost @cascade(fields: ["nope"]) { id } }', /nope/, REFUSED],
    ['query ($f: [String] = ["nope"]) { queryPost @cascade(fields: $f) { id } }', /cascade/, REFUSED],
    ['{ queryPost(filter: { title: { regexp: "/(/" } }) { id } }', /error parsing regexp/],
    ['{ queryPost(filter: { title: { in: [] } }) { id } }', /expects atleast 1 argument/],
    ['{ queryPost(filter: { at: { eq: "Transaction conflict" } }) { id } }', /parsing time/],
    ['{ queryPost(first: -1, order: { asc: rank }) { id } }', /negative or infinite count/],
    ['{ queryPost(filter: { title: { regexp: "/^a.*[/" } }) { id } }', /regexp/],
    ['mutation { addPost(input: [{ title: "x", author: { id: "0x0" } }]) { numUids } }', /Invalid UID/],
    ['{ queryPost(order: { asc: rank, then: { asc: rank } }) { id } }', /can only be done once/],
    [
      'mutation { addStar(input: [{ name: "Vega" }]) { numUids } b: addStar(input: []) { numUids } }',
      /already exists/,
    ],
    ['mutation { addPost(input: [{ title: "x", at: "junk" }]) { numUids } }', /parsing time/],
    [
      'mutation { addPost(input: [{ title: "x", author: { id: "0xfffffff" } }]) { numUids } }',
      /isn't a Author/,
    ],
  ])("the caller's mistake in %s stays readable and raises no issue", async ([query, message, code]) => {
    const { reply, tree } = await traced('/graphql', { query });
    expect([reply.status, reply.message, reply.code]).toEqual([200, expect.stringMatching(message), code]);
    expect([tree.join().includes('FAILED'), stack.sentry.eventsOf(reply.traceId)]).toEqual([false, []]);
  });

  test("a value that breaks Dgraph's own DQL doesn't reveal it, or the @auth rules in it", async () => {
    const query = 'query ($owner: String) { queryNote(filter: { owner: { eq: $owner } }) { text } }';
    const reply = await stack.gateway.graphql(query, { owner: 'a\u0001' }, await bearer({ sub: 'alice' }));
    expect([reply.code, reply.message]).toEqual([
      undefined,
      expect.stringContaining("a character or shape that Dgraph can't use"),
    ]);
    expect(reply.text).not.toMatch(/func:|alice/);
  });

  test('the standard introspection query gives a usable schema', async () => {
    const { json } = await stack.gateway.graphql(getIntrospectionQuery());
    expect(buildClientSchema(json.data).getQueryType().getFields()).toHaveProperty('queryPost');
  });

  test('a streamed reply loses only its extensions', async () => {
    const rank = Math.floor(Math.random() * 1e9);
    const input = Array.from({ length: 400 }, (_, index) => ({
      title: `${index} ${'long '.repeat(400)}`,
      rank,
    }));
    await stack.gateway.graphql(
      'mutation ($input: [AddPostInput!]!) { addPost(input: $input) { numUids } }',
      { input },
    );
    const { reply, tree } = await traced('/graphql', {
      query: `{ extensions: queryPost(filter: { rank: { eq: ${rank} } }) { title } }`,
    });
    expect([Object.keys(reply.json), reply.json.data.extensions.length, tree.length]).toEqual([
      ['data'],
      400,
      4,
    ]);
  });

  test('@auth separates two users, whether the edge verifies their tokens or not', async () => {
    const owners = [unique('user'), unique('user')];
    const input = owners.map((owner) => ({ owner, text: `of ${owner}` }));
    await stack.gateway.graphql(
      'mutation ($input: [AddNoteInput!]!) { addNote(input: $input) { numUids } }',
      { input },
    );
    for (const { gateway } of [stack, await freshStack(VARS)]) {
      const notesOf = async (headers) =>
        (await gateway.graphql('{ queryNote { owner text } }', undefined, headers)).json.data.queryNote;
      for (const note of input) expect(await notesOf(await bearer({ sub: note.owner }))).toEqual([note]);
      expect(await notesOf({})).toEqual([]);
    }
    const mine = await stack.gateway.request('/api/my-notes', { headers: await bearer({ sub: owners[0] }) });
    expect(mine.json).toEqual({ notes: [{ text: `of ${owners[0]}` }] });
  });

  test('named routes write by GraphQL and read by DQL', async () => {
    const views = 2n ** 62n + BigInt(Math.floor(Math.random() * 1e12));
    const added = await stack.gateway.post('/api/posts', `title=routed&views=${views}`, {
      'content-type': 'application/x-www-form-urlencoded',
    });
    expect(added.text).toBe(`{"addPost":{"post":[{"title":"routed","views":${views},"rank":0}]}}`);
    // The route is best-effort, so it may lag behind the write.
    await expect
      .poll(async () => (await stack.gateway.request(`/api/views?views=${views}`)).text)
      .toBe(`{"posts":[{"views":${views}}]}`);
    const { tree } = await traced(`/api/views?views=${views}`);
    expect(tree).toEqual(
      expect.arrayContaining([
        '  db.dql.query GET /api/views',
        '    db.dgraph.phase parsing',
        '    db.dgraph.phase processing',
      ]),
    );
  });

  test('GET /api/data lists names, and /ready is true', async () => {
    const { gateway } = await freshStack(VARS);
    expect((await gateway.request('/api/data?first=2')).json).toEqual({
      all: Array(2).fill({ name: expect.any(String) }),
    });
    expect((await gateway.request('/ready')).status).toBe(200);
  });

  test('writers that contend for one node are each applied once, or told that they were not', async () => {
    // Each write sets the same edge, which makes them conflict, and creates a node, which shows how often it ran.
    const title = unique('post');
    const { json } = await stack.gateway.graphql(ADD_POST.replace('{ views }', '{ id }'), {
      post: { title: 'contended' },
    });
    const write = `mutation ($id: ID!, $title: String!, $rank: Int, $handle: String!) {
      updatePost(input: { filter: { id: [$id] }, set: { rank: $rank, author: { handle: $handle, posts: [{ title: $title, rank: $rank }] } } }) { numUids } }`;
    const { id } = json.data.addPost.post[0];
    const replies = await times(20, (rank) =>
      stack.gateway.graphql(write, { id, title, rank, handle: unique('author') }),
    );
    expect(replies.filter(({ json, code }) => json.errors && code !== 'TRANSACTION_CONFLICT')).toEqual([]);

    const written = await stack.gateway.graphql(
      `{ queryPost(filter: { title: { eq: "${title}" } }, order: { asc: rank }) { rank } }`,
    );
    expect(written.json.data.queryPost).toEqual(replies.flatMap(({ code }, rank) => (code ? [] : { rank })));
    const attempts = await Promise.all(
      replies.map(
        async ({ traceId }) => (await stack.sentry.trace(traceId)).byOp('db.graphql.mutation').length,
      ),
    );
    expect(Math.max(...attempts)).toBeGreaterThan(1);
  });

  test('a cached read sees a mutation at once', async () => {
    const { gateway } = await freshStack({ ...VARS, FIXTURE: 'caching' });
    const title = unique('post');
    const read = () => gateway.request(`/api/posts?title=${title}`);
    await read();
    expect((await read()).headers.get('cache-status')).toContain('hit');
    await gateway.graphql(ADD_POST, { post: { title, rank: 1 } });
    expect((await read()).json).toEqual({ queryPost: [{ title, rank: 1 }] });
  });
});
