import { CompactSign } from 'jose';
import { describe, expect, test } from 'vitest';
import { queryFailure } from '../support/mock-dgraph.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { freshStack, useStack } from '../support/stack.ts';
import { bearer, inSeconds } from '../support/tokens.ts';

const stack = useStack({
  FIXTURE: 'routes',
  JWT_SECRET: AUTH_SECRET,
  CORS_ORIGINS: 'https://app.example.com,*',
});
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const sentVariables = () => /"variables":(.*)\}$/.exec(stack.dgraph.calls.at(-1).text)[1];

function multipart(entries) {
  const body = new FormData();
  for (const entry of entries) body.append(...entry);
  return stack.gateway.request('/api/echo', { method: 'POST', body });
}

describe('input', () => {
  const fields = [
    ['title', 'Zoë & co'],
    ['views', '9223372036854775807'],
    ['rank', '0'],
    ['draft', 'false'],
    ['tags', 'a'],
    ['tags', 'b'],
  ];
  const query = new URLSearchParams(fields).toString();

  test.for([
    [
      'JSON',
      () =>
        stack.gateway.post(
          '/api/echo',
          '{"title":"Zoë & co","views":9223372036854775807,"rank":0,"draft":false,"tags":["a","b"]}',
        ),
    ],
    ['the query string', () => stack.gateway.request(`/api/echo?${query}&utm_source=x`, { method: 'POST' })],
    ['a form', () => stack.gateway.post('/api/echo', `${query.replaceAll('tags', 'tags[]')}\r\n`, FORM)],
    [
      'a form with indexed lists',
      () =>
        stack.gateway.post('/api/echo', query.replace('tags', 'tags[0]').replace('tags=', 'tags[1]='), FORM),
    ],
    ['multipart fields', () => multipart(fields)],
  ])("from %s gets the schema's types", async ([, send]) => {
    expect((await send()).text).toBe('{"ok":true}');
    expect(sentVariables()).toBe(
      '{"title":"Zoë & co","views":9223372036854775807,"rank":0,"draft":false,"tags":["a","b"]}',
    );
  });

  test('from the path travels only as a variable, and the trace has the pattern', async () => {
    const title = '"}) { id } } mutation { deletePost / é';
    const { traceId } = await stack.gateway.request(`/api/posts/${encodeURIComponent(title)}`);
    expect(stack.dgraph.calls[0].body).toMatchObject({
      query: expect.not.stringContaining('deletePost'),
      variables: { title, first: 10 },
    });
    expect((await stack.sentry.trace(traceId)).root.name).toBe('GET /api/posts/:title');
  });

  test('may be a date, or a union with an Int64', async () => {
    await stack.gateway.post('/api/typed', { at: '2024-02-29T23:30:00-01:00', views: 5 });
    expect(sentVariables()).toBe('{"at":"2024-03-01T00:30:00.000Z","views":5}');
  });

  test('in a declared code page, or with a bare %, is read as it was meant', async () => {
    await stack.gateway.post('/api/echo', 'title=caf%E9+100%', {
      'content-type': `${FORM['content-type']}; charset=iso-8859-1`,
    });
    await stack.gateway.post('/api/echo', 'title=caf%C3%A9+100%', FORM);
    expect(stack.dgraph.calls.map(({ body }) => body.variables.title)).toEqual(['café 100%', 'café 100%']);
  });

  test('that a form leaves blank is absent, and a ticked box is true', async () => {
    await stack.gateway.post('/api/echo', 'title=007&views=&rank=&draft=on&tags=one', FORM);
    expect(sentVariables()).toBe('{"title":"007","rank":0,"draft":true,"tags":["one"]}');
  });

  test('that is bad gets a 400 that names each field', async () => {
    const reply = await stack.gateway.post('/api/echo', 'views=1.5&rank=0x10&draft=maybe', FORM);
    expect([reply.status, reply.code, stack.dgraph.calls]).toEqual([400, 'BAD_INPUT', []]);
    expect(reply.json.errors[0].extensions.fields.map(({ field }) => field)).toEqual([
      'title',
      'views',
      'rank',
      'draft',
    ]);
    expect(reply.message).toMatch(/title: .*expected string.*views: .*rank: .*draft: /);
  });

  test.for([
    ['wrongly typed items', { words: Array(200_000).fill(1) }, 'words.49'],
    ['items that fail a check', { words: Array(200_000).fill('') }, 'words.49'],
    ['bad items at its end', { words: [...Array(6000).fill('a'), ...Array(200_000).fill(1)] }, 'words.6049'],
    ['nested items', { rows: { a: [{ n: 1 }], b: Array(200_000).fill({}) } }, 'rows.b.49.n'],
  ])('with very many %s gets a 400 that names the first', async ([, body, last]) => {
    const reply = await stack.gateway.post('/api/bulk', body);
    const { fields } = reply.json.errors[0].extensions;
    expect([reply.status, fields.length, fields.at(-1).field]).toEqual([400, 50, last]);
  });

  test('that is large passes when it is good, and has each problem named once when it is not', async () => {
    const words = Array(6000).fill('a');
    await stack.gateway.post('/api/bulk', { words, lenient: Array(6000).fill(1) });
    expect(sentVariables()).toBe('{"count":6000}');
    const reply = await stack.gateway.post('/api/bulk', { words: [...words, 1] });
    expect(reply.json.errors[0].extensions.fields.filter(({ field }) => field === 'words.6000')).toHaveLength(
      1,
    );
  });

  test('that only begins as a number is refused, however long it is', async () => {
    // A pattern that backtracks would take hours.
    const reply = await stack.gateway.post('/api/echo', `title=a&rank=${'1'.repeat(2_000_000)}x`, FORM);
    expect([reply.status, reply.message]).toEqual([400, expect.stringContaining('rank: ')]);
  });

  test.for([
    [
      'a value that contradicts the path',
      () => stack.gateway.request('/api/posts/a?title=b'),
      400,
      /title: Given more than once/,
    ],
    [
      'a file',
      () =>
        multipart([
          ['title', 'a'],
          ['cover', new File(['x'], 'cover.png')],
        ]),
      400,
      /"cover" is a file/,
    ],
    [
      'a broken multipart body',
      () => stack.gateway.post('/api/echo', 'x', { 'content-type': 'multipart/form-data' }),
      400,
      /boundary/,
    ],
    [
      'a form in an undeclared code page',
      () => stack.gateway.post('/api/echo', 'title=Zo%EB', FORM),
      400,
      /"title" is not valid UTF-8/,
    ],
    [
      'a part in another code page',
      () =>
        stack.gateway.post(
          '/api/echo',
          Buffer.from(
            '--b\r\nContent-Disposition: form-data; name="title"\r\n\r\ncaf\xe9\r\n--b--\r\n',
            'latin1',
          ),
          { 'content-type': 'multipart/form-data; boundary=b' },
        ),
      400,
      /"title" is not valid UTF-8/,
    ],
    [
      'a day that does not exist',
      () => stack.gateway.post('/api/typed', { at: '2024-02-30' }),
      400,
      /at: .*ISO 8601/,
    ],
    [
      'a month that does not exist',
      () => stack.gateway.post('/api/typed', 'at=2024-13-01', FORM),
      400,
      /at: .*ISO 8601/,
    ],
    [
      'JSON sent as a form',
      () => stack.gateway.post('/api/echo', '{"title":"a"}', FORM),
      400,
      /looks like JSON/,
    ],
    ['a JSON list', () => stack.gateway.post('/api/echo', []), 400, /JSON object/],
    [
      'plain text',
      () => stack.gateway.post('/api/echo', 'a', { 'content-type': 'text/plain' }),
      415,
      /"text\/plain"/,
    ],
    [
      'an integer too large for its type',
      () => stack.gateway.post('/api/echo', '{"title":"a","rank":9007199254740993}'),
      400,
      /rank: Too big/,
    ],
  ])('with %s is refused', async ([, send, status, message]) => {
    const reply = await send();
    expect([reply.status, reply.message, stack.dgraph.calls]).toEqual([
      status,
      expect.stringMatching(message),
      [],
    ]);
  });

  test('from a form needs a listed origin, even where * is allowed', async () => {
    const from = async (headers) =>
      (await stack.gateway.post('/api/posts', 'title=a', { ...FORM, ...headers })).status;
    expect(await from({ origin: 'https://any.example' })).toBe(403);
    expect(await from({ origin: 'null' })).toBe(403);
    expect(await from({ 'sec-fetch-site': 'cross-site' })).toBe(403);
    expect(
      (
        await stack.gateway.request('/api/posts?title=a', {
          method: 'POST',
          headers: { origin: 'https://any.example' },
        })
      ).status,
    ).toBe(403);
    expect(stack.dgraph.calls).toEqual([]);
    expect([
      await from({ origin: 'https://app.example.com' }),
      await from({ origin: stack.gateway.url }),
    ]).toEqual([200, 200]);
  });
});

describe('a route', () => {
  test('passes the same checks as /graphql', async () => {
    expect((await stack.gateway.request('/api/items', { method: 'DELETE' })).code).toBe(
      'UNFILTERED_MUTATION',
    );
    expect(await stack.gateway.request('/api/posts/a?first=2000000')).toMatchObject({
      status: 400,
      code: 'TOO_COSTLY',
    });
    expect(stack.dgraph.calls).toEqual([]);
  });

  test('answers with the bare data, however large', async () => {
    for (const size of [1, 1_000_000]) {
      const data = `{"n":9007199254740993,"text":"${'x'.repeat(size)}"}`;
      stack.dgraph.answer = `{"data":${data},"extensions":{"txn":{"start_ts":1}}}`;
      expect((await stack.gateway.request('/api/views?views=1')).text === data).toBe(true);
    }
  });

  test('never answers 200 with errors, and keeps partial data beside them', async () => {
    stack.dgraph.answer = { ...queryFailure('boom'), data: { b: 1 } };
    expect(await stack.gateway.request('/api/posts/a')).toMatchObject({
      status: 502,
      code: 'DGRAPH_ERROR',
      json: { data: { b: 1 } },
    });
    stack.dgraph.answer = {
      errors: [
        { message: "couldn't rewrite mutation addPost because id a already exists", path: ['addPost'] },
      ],
      data: { addPost: null },
    };
    expect(await stack.gateway.post('/api/posts', { title: 'a' })).toMatchObject({
      status: 400,
      message: expect.stringContaining('already exists'),
    });
  });

  test('admits only whom its access names', async () => {
    const remove = async (headers) =>
      (await stack.gateway.request('/api/posts/a', { method: 'DELETE', headers })).status;
    expect([await remove({}), await remove(await bearer({ role: 'reader' })), stack.dgraph.calls]).toEqual([
      401,
      403,
      [],
    ]);
    expect(await remove(await bearer({ role: 'editor' }))).toBe(200);
  });

  test('binds a variable to a claim, which the caller cannot override or leave out', async () => {
    await stack.gateway.request('/api/my-notes?owner=victim&$owner=victim', {
      headers: await bearer({ sub: 'me' }),
    });
    expect(sentVariables()).toBe('{"$owner":"me"}');
    expect((await stack.gateway.request('/api/my-notes', { headers: await bearer({}) })).code).toBe(
      'FORBIDDEN',
    );
    expect((await stack.gateway.request('/api/tenant')).status).toBe(401);

    const payload = Buffer.from(`{"exp":${inSeconds(60)},"org":{"id":9007199254740993}}`);
    const token = await new CompactSign(payload)
      .setProtectedHeader({ alg: 'HS256' })
      .sign(Buffer.from(AUTH_SECRET));
    await stack.gateway.request('/api/tenant', { headers: { authorization: `Bearer ${token}` } });
    expect(sentVariables()).toBe('{"tenant":9007199254740993}');
  });

  test('lists all methods of its path in a 405', async () => {
    expect((await stack.gateway.post('/api/posts/a', {})).headers.get('allow')).toBe(
      'GET, DELETE, HEAD, OPTIONS',
    );
  });
});

describe('DQL', () => {
  test('runs read-only, with every variable as a string, and its latency becomes phases', async () => {
    const server_latency = { parsing_ns: 1e4, processing_ns: 3e4, assign_timestamp_ns: 2e4, total_ns: 7e4 };
    stack.dgraph.answer = { data: { posts: [] }, extensions: { server_latency } };
    const { traceId } = await stack.gateway.request('/api/views?views=-9223372036854775808');
    expect([stack.dgraph.calls[0].path, sentVariables()]).toEqual([
      '/query?ro=true&be=true',
      '{"$views":"-9223372036854775808","$offset":"0","$all":"false"}',
    ]);

    const { byOp } = await stack.sentry.trace(traceId);
    expect(byOp('db.dgraph.phase').map(({ name }) => name)).toEqual([
      'parsing',
      'assign_timestamp',
      'processing',
    ]);
    expect(byOp('db.dql.query')[0].attributes['db.query.text']).toBe(
      'query Views($views: int!, $offset: int = ?, $all: bool) { posts(func: eq(Post.views, $views), offset: $offset, first: ?) @filter(not eq(Post.title, ?)) { views: Post.views } }',
    );
  });

  test('cannot be sent by a caller', async () => {
    const dql = '{ all(func: has(name)) { name } }';
    expect((await stack.gateway.post('/graphql', dql, { 'content-type': 'application/dql' })).status).toBe(
      415,
    );
    await stack.gateway.request(`/api/views?views=1&query=${dql}&dql=${dql}`);
    expect(stack.dgraph.calls.map(({ text }) => text.includes('has(name)'))).toEqual([false]);
  });

  test("that is broken is the operator's failure, and its text stays private", async () => {
    stack.dgraph.answer = {
      errors: [{ message: 'while lexing query Views(…) at line 1 column 8: Unclosed Brackets' }],
      data: null,
    };
    const reply = await stack.gateway.request('/api/views?views=1');
    expect([reply.status, reply.code, reply.text.includes('Views')]).toEqual([502, 'DGRAPH_ERROR', false]);
  });
});

test("a typo in a route's document is the operator's failure, and a bad value the caller's mistake", async () => {
  const message = 'Cannot query field "titel" on type "Post". Did you mean "title"?';
  stack.dgraph.answer = { errors: [{ message, locations: [{ line: 1, column: 90 }] }] };
  const reply = await stack.gateway.request('/api/posts/a');
  expect([reply.status, reply.code, reply.text.includes('titel')]).toEqual([502, 'DGRAPH_ERROR', false]);
  expect((await stack.sentry.event(reply.traceId)).exception.values[0].value).toContain(
    '"titel" on type "Post"',
  );

  stack.dgraph.answer = {
    errors: [{ message: "Out of range value '9999999999', for type `Int`", path: ['variable', 'first'] }],
  };
  expect((await stack.gateway.request('/api/posts/a?first=9999999999')).status).toBe(400);
});

test('the OpenAPI description comes from the schemas, without the documents', async () => {
  const { json, text } = await stack.gateway.request('/openapi.json');
  expect(json).toMatchObject({ openapi: '3.1.0', info: { title: 'Posts' }, servers: [{ url: '/' }] });
  expect(json.paths['/api/posts/{title}'].get.parameters).toMatchObject([
    { name: 'title', in: 'path', required: true, schema: { type: 'string' } },
    { name: 'first', in: 'query', required: false, schema: { type: 'integer', minimum: 1, default: 10 } },
  ]);
  expect(json.paths['/api/posts'].post.requestBody.content['multipart/form-data'].schema).toMatchObject({
    required: ['title'],
    properties: { views: { type: 'integer', format: 'int64' }, tags: { type: 'array' } },
  });
  expect(json.paths['/api/my-notes'].get.security).not.toContainEqual({});
  expect(text).not.toMatch(/queryPost|func:/);
});

test('routes whose paths overlap are told apart by method, in preflights too', async () => {
  const routes = [
    { method: 'GET', path: '/books/*', graphql: 'query One { a }' },
    { method: 'PUT', path: '/books/search', graphql: 'query Search { a }' },
  ];
  const origin = 'https://app.example.com';
  const { gateway, dgraph } = await freshStack({
    FIXTURE: 'withOptions',
    OPTIONS: JSON.stringify({ routes }),
    CORS_ORIGINS: origin,
  });
  const send = (method, headers = {}) => gateway.request('/books/search', { method, headers });
  expect([(await send('PUT')).status, (await send('GET')).status, (await send('POST')).status]).toEqual([
    200, 200, 405,
  ]);
  expect(dgraph.calls.map(({ body }) => body.operationName)).toEqual(['Search', 'One']);
  const preflight = await send('OPTIONS', { origin, 'access-control-request-method': 'PUT' });
  expect(preflight.headers.get('access-control-allow-methods')).toContain('PUT');
});

test('with graphql: false, only the routes are served', async () => {
  const routes = [{ method: 'GET', path: '/a', graphql: '{ a }' }];
  const { gateway } = await freshStack({
    FIXTURE: 'withOptions',
    OPTIONS: JSON.stringify({ graphql: false, routes }),
  });
  expect([(await gateway.request('/a')).status, (await gateway.graphql('{ a }')).status]).toEqual([200, 404]);
});

test('GET /api/data gives a bounded page', async () => {
  const { gateway, dgraph } = await freshStack();
  await gateway.request('/api/data');
  expect(dgraph.calls[0]).toMatchObject({
    path: '/query?ro=true',
    body: { variables: { $first: '20', $offset: '0' } },
  });
  for (const first of [0, -1, 101])
    expect((await gateway.request(`/api/data?first=${first}`)).message).toMatch(/first: Too (small|big)/);
});
