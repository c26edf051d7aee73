// One request for each case of cli/remedies, with the headline and a part of the advice that the inbox must give it.
import { expect } from 'vitest';
import { MAX_WHOLE_BYTES } from '../../src/graphql/result.ts';
import { ABORTED, DRAINING, OVERLOADED, resultFailed } from '../fixtures/fault-texts.ts';
import { addSample, findSamples, set, transaction } from '../handlers/rig.ts';
import { addEntry, giving, running } from '../resolvers/rig.ts';
import { connect } from '../subscriptions/clients.ts';
import { advanceClock } from '../support/controls.ts';
import { hangUp, never, OK, queryFailure, schemaReply, startMockDgraph } from '../support/mock-dgraph.ts';
import { startRequest } from '../support/raw-http.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { closedUrl, startServer } from '../support/server.ts';
import { forThisTest, times } from '../support/stack.ts';
import { bearer, inSeconds } from '../support/tokens.ts';
import { BOOKS } from './rig.ts';

const READ = '{ queryBook { title } }';
const ADD = 'mutation { addBook(input: [{ title: "Emma" }]) { numUids } }';
const HASH = { persistedQuery: { version: 1, sha256Hash: '0'.repeat(64) } };
const JWT = { JWT_SECRET: AUTH_SECRET };
const ANN = { 'x-session': 'ann' };

const example = (code, headline, advice, send, more = {}) => ({ code, headline, advice, send, ...more });
const ask = (query, vars, more, headers) => (open) => open(vars, more).graphql(query, undefined, headers);
const askWith = (headers, vars) => async (open) => open(vars).graphql(READ, undefined, await headers);
const get = (path, headers) => (open) => open().request(path, { headers });
const ruled = (rule) => ({ options: { rules: { Book: { fields: { title: rule } } } } });
const dsnAt = (url) => `${url.replace('//', '//key@')}/1`;
const tunnel = (gateway, dsn) => gateway.post('/tunnel', `${JSON.stringify({ dsn })}\n{"type":"event"}\n{}`);

/** `send` runs before a Dgraph of its own, which answers as `script` says. */
const scripted = (script, send) => async (open) => {
  const dgraph = Object.assign(
    await forThisTest(startMockDgraph()),
    { schemaAnswer: schemaReply(BOOKS) },
    script,
  );
  await send((vars, more) => open({ DGRAPH_URL: dgraph.url, ...vars }, more), dgraph);
};
const answered = (answer, query = READ, vars = {}) => scripted({ answer }, ask(query, vars));
const failing = (cause) => answered(queryFailure(cause, 'queryBook'));
const failedAdd = (message) => ({ errors: [{ message, path: ['addBook'] }], data: { addBook: null } });
const withStatus = (status) => (_call, response) => response.writeHead(status).end();
const onSocket = (vars, answer, talk) =>
  scripted({ answer }, async (open) => {
    const gateway = open(vars);
    await talk(await connect(gateway, undefined, { headers: gateway.fixedHeaders }));
  });
const WATCH = 'subscription { queryBook { title } }';

export const REFUSALS = [
  example(
    'INVALID_CREDENTIALS',
    'The token is not a well-formed JWT.',
    'into the header',
    askWith({ authorization: 'Bearer nope' }, JWT),
  ),
  example(
    'GRAPHQL_VALIDATION_FAILED',
    /pages/,
    'filter by another',
    ask('{ queryBook(filter: { pages: { eq: 1 } }) { id } }'),
  ),
  example('BAD_REQUEST', 'The request has no "query".', 'in the client', (open) =>
    open().post('/graphql', {}),
  ),
  example(
    'BAD_INPUT',
    'A value for Book.title is not allowed (rule Book.title.input).',
    'zod schema',
    ask(ADD.replace('Emma', 'Persuasion'), {}, ruled({ input: 'short' })),
  ),
  example('BAD_INPUT', /^The input is invalid\. first: /, 'the zod schema', get('/first?first=many')),
  example(
    'BATCH_TOO_LARGE',
    'The batch has 1 entries; the limit is 0 (MAX_BATCH).',
    'smaller batches',
    (open) => open({ MAX_BATCH: '0' }).post('/graphql', [{ query: READ }]),
  ),
  example(
    'UNAUTHENTICATED',
    'Sign in to read Book.title (rule Book.title.read).',
    'Send a token',
    ask(READ, {}, ruled({ read: 'admin' })),
  ),
  example('INVALID_CREDENTIALS', 'The token has expired.', 'a new token', (open) =>
    askWith(bearer({ exp: inSeconds(-60) }), JWT)(open),
  ),
  example(
    'INVALID_CREDENTIALS',
    'The API key is not known.',
    'API_KEYS',
    askWith({ 'x-api-key': 'a' }, { API_KEYS: 'b' }),
  ),
  example(
    'INVALID_CREDENTIALS',
    'The credentials were refused.',
    'your "authenticate" hook',
    askWith({ 'x-session': 'ended' }),
  ),
  example('INVALID_CREDENTIALS', 'The token\'s "aud" claim is not accepted.', 'JWT_ settings', (open) =>
    askWith(bearer({ aud: 'a' }), { ...JWT, JWT_AUDIENCE: 'b' })(open),
  ),
  example(
    'FORBIDDEN',
    'Nobody may read Book.title (rule Book.title.read).',
    'Leave that out',
    ask(READ, {}, ruled({ read: 'nobody' })),
  ),
  example(
    'FORBIDDEN',
    'This caller may not read Book.title (rule Book.title.read).',
    'that the rule asks for',
    ask(READ, {}, ruled({ read: 'admin' }), ANN),
  ),
  example(
    'FORBIDDEN',
    /^The schema could not be read, so the rules/,
    'read the schema',
    scripted({ schemaAnswer: { data: {} } }, ask(READ, {}, ruled({ read: 'admin' }))),
  ),
  example('FORBIDDEN', 'This caller may not use this route.', 'route\'s "access"', get('/admins', ANN)),
  example(
    'ORIGIN_NOT_ALLOWED',
    'The origin "https://a.test" is not listed in CORS_ORIGINS.',
    '--origin',
    askWith({ origin: 'https://a.test' }),
  ),
  example('NOT_FOUND', 'There is no route at this path.', 'Check the path', get('/graphlq')),
  example(
    'METHOD_NOT_ALLOWED',
    'A mutation must be sent by POST.',
    'Allow header',
    get(`/graphql?query=${ADD}`),
  ),
  example(
    'NOT_ACCEPTABLE',
    /^Accept must allow /,
    'Accept: application/json',
    askWith({ accept: 'image/png' }),
  ),
  example(
    'BODY_TOO_LARGE',
    'The body is larger than 5 bytes (MAX_BODY_BYTES).',
    'Send less',
    ask(READ, { MAX_BODY_BYTES: '5' }),
  ),
  example(
    'UNSUPPORTED_MEDIA_TYPE',
    /^The Content-Type .*text\/plain.*\.$/,
    'plain UTF-8',
    askWith({ 'content-type': 'text/plain' }),
  ),
  example(
    'RATE_LIMITED',
    'The rate limit is used up.',
    'Retry-After',
    ask(READ, {}, { binding: 'spentLimiter' }),
  ),
  example(
    'TOO_MANY_SUBSCRIPTIONS',
    /^The socket already has 1 operations running/,
    'no longer shown',
    onSocket({ MAX_SUBSCRIPTIONS: '1' }, OK, async (client) => {
      client.subscribe('a', WATCH);
      await client.first('next');
      client.subscribe('b', WATCH);
    }),
  ),
  example(
    'CONNECTION_BUSY',
    /^The connection's running operations would take more than half/,
    'Put fewer',
    onSocket({ SUBSCRIPTION_BUFFER_BYTES: '4000' }, never, (client) => {
      for (const id of 'abcdefgh') client.subscribe(id, `{ getBook(title: "${'x'.repeat(300)}") { id } }`);
    }),
  ),
  example(
    'RESULT_TOO_LARGE',
    /^The operation ran, but its result does not fit/,
    'Select less',
    onSocket({ SUBSCRIPTION_BUFFER_BYTES: '2000' }, { data: { a: 'x'.repeat(2000) } }, (client) =>
      client.subscribe('a', READ),
    ),
  ),
  example(
    'CALLER_GONE',
    /^The caller hung up after \d/,
    'longer timeout',
    scripted({ answer: never }, async (open, dgraph) => {
      const { url, fixedHeaders } = open();
      const leave = startRequest(`${url}/graphql`, { query: READ }, fixedHeaders);
      await expect.poll(() => dgraph.calls).toHaveLength(1);
      leave();
    }),
    { mark: 'cancelled' },
  ),
  example(
    'GRAPHQL_PARSE_FAILED',
    'Syntax Error: Expected Name, found <EOF>.',
    'line and column',
    ask('{ queryBook {'),
    { detail: 'It is in line 1, column 14.' },
  ),
  example(
    'GRAPHQL_VALIDATION_FAILED',
    /^A subscription needs a WebSocket/,
    'link for subscriptions',
    ask(WATCH),
  ),
  example(
    'GRAPHQL_VALIDATION_FAILED',
    'Cannot query field "titel" on type "Book".',
    'in the document',
    ask('{ queryBook { titel } }'),
    { detail: 'Did you mean "title"?', mark: 'refused' },
  ),
  example(
    'TOO_MANY_TOKENS',
    /^The request has more than 3 tokens/,
    'as variables',
    ask(READ, { MAX_TOKENS: '3' }),
  ),
  example(
    'TOO_DEEP',
    'The operation is 2 levels deep; the limit is 1 (MAX_DEPTH).',
    'raise MAX_DEPTH',
    ask(READ, { MAX_DEPTH: '1' }),
  ),
  example(
    'TOO_DEEP',
    /^The document nests brackets/,
    'less deeply',
    ask(`${'{ a '.repeat(200)}${'}'.repeat(200)}`),
  ),
  example(
    'TOO_MANY_ALIASES',
    /^The request has 1 aliases/,
    'raise MAX_ALIASES',
    ask('{ a: queryBook { id } }', { MAX_ALIASES: '0' }),
  ),
  example(
    'TOO_MANY_ALIASES',
    /^Introspection is limited to 3 aliases/,
    'several requests',
    ask(`{ ${[...'abcd'].map((key) => `${key}: __schema { types { name } }`)} }`),
  ),
  example(
    'TOO_COSTLY',
    "The request's cost is 100; the limit is 1 (MAX_COST).",
    'raise MAX_COST',
    ask(READ, { MAX_COST: '1' }),
    { detail: /Give queryBook a small "first"/ },
  ),
  example('TOO_COSTLY', /written out, the request is larger than/, 'smaller requests', (open) =>
    open({ MAX_BODY_BYTES: '2000' }).graphql(
      `query ($t: String) { ${[...'abcdefgh'].map((key) => `${key}: getBook(title: $t) { id }`)} }`,
      { t: 'x'.repeat(1200) },
    ),
  ),
  example(
    'INTROSPECTION_DISABLED',
    /^Introspection is switched off/,
    'ALLOW_INTROSPECTION',
    ask('{ __type(name: "Book") { name } }', { ALLOW_INTROSPECTION: 'false' }),
  ),
  example(
    'MUTATIONS_DISABLED',
    /^Mutations are switched off/,
    'ALLOW_MUTATIONS',
    ask(ADD, { ALLOW_MUTATIONS: 'false' }),
  ),
  example(
    'UNFILTERED_MUTATION',
    'The filter of deleteBook comes out empty, so it would hit every node.',
    'send that variable',
    ask('mutation ($ids: [ID!]) { deleteBook(filter: { id: $ids }) { msg } }'),
  ),
  ...['{}', '{ and: [] }'].map((filter) =>
    example(
      'UNFILTERED_MUTATION',
      'The filter of deleteBook comes out empty, so it would hit every node.',
      'on purpose',
      ask(`mutation { addBook(input: []) { numUids } deleteBook(filter: ${filter}) { msg } }`),
      { detail: /^Give it a condition/ },
    ),
  ),
  example(
    'UNGUARDED_MUTATION',
    /^The schema could not be read, so no @auth rule/,
    'read the schema',
    scripted({ schemaAnswer: { data: {} } }, ask(ADD, { ALLOW_UNGUARDED_MUTATIONS: 'false' })),
  ),
  example(
    'UNGUARDED_MUTATION',
    'Book has no rule for "add", so addBook needs a caller whom the gateway has verified.',
    'Send a token',
    ask(ADD, { ALLOW_UNGUARDED_MUTATIONS: 'false' }),
  ),
  example(
    'UNTRUSTED_DOCUMENT',
    /^Only trusted documents are accepted/,
    'manifest again',
    ask(READ, {}, { options: { trustedDocuments: { manifest: { a: '{ __typename }' } } } }),
  ),
  example(
    'PERSISTED_QUERY_NOT_FOUND',
    "The gateway doesn't know this document's id or hash.",
    'this is normal',
    (open) => open().post('/graphql', { extensions: HASH }),
  ),
  example(
    'PERSISTED_QUERY_HASH_MISMATCH',
    'The sha256Hash is not the hash of the query.',
    'SHA-256',
    (open) => open().post('/graphql', { query: READ, extensions: HASH }),
  ),
];

/** The scripted answers are those that Dgraph v25.3.8 gave. */
export const FAILURES = [
  example(
    'INTERNAL_ERROR',
    'The Worker threw TypeError: The store is down.',
    "error's stack",
    askWith({ 'x-session': 'crashing' }),
  ),
  example(
    'INVALID_SETTINGS',
    /^Invalid settings: MAX_DEPTH must be/,
    'Correct it',
    ask(READ, { MAX_DEPTH: 'deep' }),
  ),
  example(
    'UNREADABLE_SCHEMA',
    /^Dgraph's schema could not be read, because .* syntax error in line 1\.$/,
    'gives the reason',
    scripted({ schemaAnswer: schemaReply('type ?') }, ask(READ)),
  ),
  example(
    'INEFFECTIVE_RULE',
    /^The rule for Nook does not work/,
    '"rules" option',
    ask(READ, {}, { options: { rules: { Nook: { read: 'nobody' } } } }),
  ),
  example(
    'AUTH_UNAVAILABLE',
    /^No token can be verified, because JWT_JWKS_URL /,
    'without a redirect',
    async (open) =>
      askWith(
        { authorization: `Bearer ${btoa('{"alg":"RS256"}')}.e30.AAAA` },
        { JWT_JWKS_URL: await closedUrl() },
      )(open),
  ),
  example('DGRAPH_UNREACHABLE', 'Dgraph could not be reached.', 'Start Dgraph', async (open) =>
    ask(READ, { DGRAPH_URL: await closedUrl() })(open),
  ),
  example(
    'DGRAPH_BAD_REPLY',
    /^Dgraph's reply was cut off/,
    'for a crash',
    answered((_call, response) => void response.write('{"data":{"a', () => response.destroy())),
  ),
  example(
    'DGRAPH_BAD_REPLY',
    "Dgraph's reply was malformed (HTTP 404).",
    'HTTP port',
    answered(withStatus(404)),
  ),
  example(
    'DGRAPH_ERROR',
    /^The route's document does not fit the schema: Cannot query field "titel"/,
    'text of the route',
    get('/misspelt'),
  ),
  example(
    'DGRAPH_ERROR',
    "Dgraph gave an error that the gateway doesn't know.",
    'on Dgraph directly',
    failing('something new'),
    { fromDgraph: 'something new' },
  ),
  example(
    'DGRAPH_ACCESS_DENIED',
    /^Dgraph refused the gateway access \(unauthorized to mutate following predicates: Book.title\)/,
    'Grant that',
    answered(
      failedAdd(
        'mutation addBook failed because Dgraph execution failed because rpc error: code = PermissionDenied desc = unauthorized to mutate following predicates: Book.title \n',
      ),
      ADD,
    ),
  ),
  example(
    'DGRAPH_ACCESS_DENIED',
    /^Dgraph did not accept the gateway's login/,
    'DGRAPH_PASSWORD',
    failing('rpc error: code = Unauthenticated desc = no accessJwt available'),
  ),
  example(
    'DGRAPH_ACCESS_DENIED',
    'Dgraph refused the gateway access (HTTP 403).',
    'DGRAPH_HEADERS',
    answered(withStatus(403)),
  ),
  example(
    'DGRAPH_OVERLOADED',
    'Dgraph is overloaded (429 Too Many Requests).',
    'add Alphas',
    failing(OVERLOADED),
  ),
  example(
    'DGRAPH_UNAVAILABLE',
    'Dgraph is not ready to answer (the server is in draining mode).',
    '/health?all',
    failing(DRAINING),
  ),
  example(
    'DGRAPH_NO_SCHEMA',
    'Dgraph has no GraphQL schema.',
    'Load your schema',
    answered({
      errors: [
        {
          message:
            "Not resolving queryBook. There's no GraphQL schema in Dgraph. Use the /admin API to add a GraphQL schema",
        },
      ],
    }),
  ),
  example(
    'OPERATION_HELD_BACK',
    /^Two Alphas died while they ran this operation/,
    'log and memory',
    async (open) => {
      const alphas = await times(3, () => forThisTest(startMockDgraph()));
      for (const alpha of alphas)
        alpha.answer = (call, response) =>
          Object.assign(alpha, { probeAnswer: hangUp }) && hangUp(call, response);
      await ask(READ, { DGRAPH_URL: alphas.map(({ url }) => url).join() })(open);
    },
  ),
  example(
    'DGRAPH_TIMEOUT',
    'Dgraph did not answer in time.',
    'Dgraph hangs',
    answered(never, READ, { DGRAPH_TIMEOUT_MS: '300' }),
  ),
  example(
    'TRANSACTION_CONFLICT',
    'The write conflicted with another one and was not applied.',
    'spread the writes',
    (open) =>
      answered(() => advanceClock(open(), 23_000).then(() => failedAdd(ABORTED)), ADD, {
        DGRAPH_TIMEOUT_MS: '30000',
      })(open),
  ),
  example(
    'MUTATION_OUTCOME_UNKNOWN',
    'Dgraph could not be reached.',
    'before you send it again',
    answered(hangUp, ADD),
    { detail: 'The mutation may or may not have been applied.' },
  ),
  example(
    'MUTATION_RESULT_UNAVAILABLE',
    /^Dgraph is overloaded/,
    "Don't send it again",
    answered(failedAdd(resultFailed('addBook', OVERLOADED)), ADD),
    { detail: /^The mutation was applied/ },
  ),
  example('SENTRY_UNREACHABLE', 'Sentry could not be reached.', "site's DSN", async (open) => {
    const dsn = dsnAt(await closedUrl());
    await tunnel(open({ TUNNEL_DSNS: dsn }), dsn);
  }),
  // These come last, since the Worker remembers the limit that it has met.
  example(
    'TOO_MANY_SUBREQUESTS',
    /^The request has used up the subrequests/,
    'Paid plan',
    ask(READ, {}, { binding: 'noSubrequests' }),
  ),
  example(
    'RECONNECT_REQUIRED',
    "The connection has used up Cloudflare's subrequests.",
    'connect again',
    async (open) => {
      const gateway = open({}, { binding: 'noSubrequests' });
      (await connect(gateway, undefined, { headers: gateway.fixedHeaders })).subscribe('a', WATCH);
    },
  ),
];

const TOKEN = { DGRAPH_AUTH_HEADER: 'X-Auth' };
const ADD_SECRET = 'mutation { addSecret(input: [{ text: "a" }]) { numUids } }';

/** For the schema and the data of real.test.ts. */
export const ON_DGRAPH = [
  example(
    'DGRAPH_ERROR',
    "Dgraph can't search by Book.pages, because it has no index.",
    '@search',
    get('/unindexed'),
  ),
  example('DGRAPH_ERROR', 'The DQL does not parse.', 'text of the route', get('/broken-dql'), {
    fromDgraph: /line 1 column/,
  }),
  example(
    'DGRAPH_ERROR',
    'Dgraph got no usable answer from a @custom or @lambda resolver.',
    "resolver's server",
    ask('{ away }'),
    { fromDgraph: /connection refused/ },
  ),
  example(
    'APPLICATION_ERROR',
    'Your resolver answered with an error: No funds',
    "server's own log",
    ask('{ balance }'),
    { mark: 'app error' },
  ),
  example(
    'DGRAPH_REFUSED',
    'Another Book already has the title "Book 1".',
    'upsert: true',
    ask(ADD.replace('Emma', 'Book 1')),
    { mark: 'mistake' },
  ),
  example(
    'DGRAPH_REFUSED',
    'Another Book already has the title "Book 1".',
    'Correct the value',
    ask(
      'mutation { updateBook(input: { filter: { title: { eq: "Book 2" } }, set: { title: "Book 1" } }) { numUids } }',
    ),
  ),
  example(
    'DGRAPH_REFUSED',
    /^Dgraph refused it: parsing time "soon"/,
    'Correct the value',
    ask(ADD.replace('"Emma"', '"Emma", printed: "soon"')),
  ),
  example(
    'DGRAPH_INCOMPLETE_DATA',
    'A stored node has no value for the required field "text".',
    'Mend the node',
    ask('{ queryLabel { text } }'),
  ),
  example(
    'FORBIDDEN',
    'An @auth rule has denied addSecret to this caller.',
    'that the route writes',
    (open) => open().post('/secret', {}),
  ),
  example(
    'DGRAPH_REFUSED_TOKEN',
    /^The key or Algo in the schema's Dgraph.Authorization line differs/,
    'in step',
    async (open) =>
      ask(
        '{ querySecret { text } }',
        { ...TOKEN, JWT_SECRET: 'k'.repeat(32) },
        {},
        await bearer({ sub: 'ann' }, { key: Buffer.from('k'.repeat(32)) }),
      )(open),
  ),
  example(
    undefined,
    'An @auth rule denied addSecret, or Dgraph turned down the token, so it came back null.',
    'Send a token whose claims',
    ask(ADD_SECRET, TOKEN),
    { mark: 'denied' },
  ),
  example(
    undefined,
    /^Dgraph probably turned down the token, since no @auth rule for addBook is known/,
    'audience, expiry',
    ask(ADD, TOKEN, { options: { authenticate: undefined } }, { 'x-auth': 'a.b.c' }),
    { mark: 'not written' },
  ),
  example(
    undefined,
    'The gateway did not pass on x-auth, and addSecret came back null.',
    'DGRAPH_AUTH_HEADER',
    ask(ADD_SECRET, {}, {}, { 'x-auth': 'a.b.c' }),
  ),
  example(
    undefined,
    /^@cascade filters after it has fetched everything: queryBook .*touched [\d,]+ uids/,
    'inverse edge',
    ask('{ queryBook(first: 1) @cascade { title shelf(filter: { name: { eq: "none" } }) { name } } }'),
  ),
  example(
    undefined,
    /^Dgraph read far more than it returned: aggregateBook /,
    'An aggregate reads',
    ask('{ aggregateBook { pagesMax } }'),
  ),
  example(
    undefined,
    /^Dgraph read far more than it returned: getShelf /,
    'lists below it',
    ask('{ getShelf(name: "All") { booksAggregate { pagesMax } } }'),
  ),
  example(
    undefined,
    /^Dgraph read far more than it returned: .*touched/,
    'Start from fewer',
    get('/counted'),
  ),
  example(
    undefined,
    /^Dgraph may have stopped queryBook at 1,000/,
    'larger than 1,000',
    ask('{ queryBook(order: { asc: title }) { title } }'),
  ),
];

const run =
  (...steps) =>
  (open) =>
    open().post('/run', steps);
const job = (steps, more) => (open) => open(JWT, more).post('/job', { cron: '0 3 * * *', steps });
const misused = (headline, advice, send, more) => example('INTERNAL_ERROR', headline, advice, send, more);
const SAMPLES = ['graphql', '{ querySample { text } }'];
const ruledSamples = (read) => ({ options: { rules: { Sample: { read } } } });
const ADD_SHELF = ['graphql', 'mutation { addShelf(input: [{ code: 1 }]) { numUids } }'];

/** A transaction that loses its lock to another during each of its first tries. */
export const overtaken = (losses, vars) => async (open) => {
  const locked = (...steps) => [transaction(['lock', 'till'], addSample('sale'), ...steps)];
  const rival = await forThisTest(
    startServer(async (_, response) => {
      if (losses-- > 0) await open({ SENTRY_DSN: '' }).post('/run', locked());
      response.end();
    }),
  );
  await open(vars).post('/run', locked(['fetch', rival.url]));
};

const resolve = (query, access) => async (open) =>
  open(JWT, {
    options: {
      resolvers: ['Query.text', 'Query.texts', 'Query.sureBook', 'Query.keyless', 'Mutation.do_text'].map(
        (field) => ({
          field,
          access,
        }),
      ),
    },
  }).graphql(query, undefined, await bearer({ sub: 'ann' }));

/** For the Worker with handlers, and the schema LIBRARY on a real Dgraph. */
export const IN_RESOLVERS = [
  example(
    'APPLICATION_ERROR',
    'Your resolver Mutation.do_text answered with SOLD_OUT: None are left.',
    'Your own code chose',
    resolve(`mutation { a: do_text b: do_text(${running(['refuse', 'SOLD_OUT', 'None are left.'])}) }`),
    { mark: 'app error' },
  ),
  misused(
    'Your resolver Query.text threw TypeError: No till.',
    'Correct the handler',
    resolve(`{ text(${running(['crash', 'No till.'])}) }`),
  ),
  misused(
    'The resolver of a Query field tried to write.',
    'Declare the field',
    resolve(`{ text(${running(addEntry('a'))}) }`),
  ),
  misused(
    'A resolver returned the wrong value for text: a value that is no String.',
    "field's type needs",
    resolve(`{ text(${giving({})}) }`),
  ),
  misused(
    /^The resolver Query.keyless does not fit the schema/,
    'before a release',
    resolve('{ keyless { n } }'),
  ),
  misused(
    'Resolvers called one another more than 4 deep.',
    'a plain function',
    resolve(`{ text(${running(['recurse'])}) }`),
  ),
  example(
    'FORBIDDEN',
    'This caller may not call Query.text.',
    "the resolver's",
    resolve('{ text }', 'admin'),
  ),
  example(
    'RESULT_TOO_LARGE',
    /^The results of a request with resolvers/,
    'are streamed',
    resolve(`{ texts(${running(['repeat', 'x'.repeat(5000), 1000])}) }`),
  ),
  example(
    'NOT_FOUND',
    /^The node for sureBook is missing or hidden/,
    'only nodes that its caller may read',
    resolve(`{ sureBook(${giving({ label: 'none' })}) { id } }`),
  ),
  example(
    'DGRAPH_REFUSED',
    'Another Shelf already has the code "7".',
    'upsert',
    resolve(
      `mutation { do_text(${running(['transaction', ['mutate', { set: { uid: '_:a', 'dgraph.type': 'Shelf', 'Shelf.code': 7 } }]], ['value', 'a'])}) addShelf(input: { code: 7 }) { numUids } }`,
    ),
  ),
];

/** For the Worker with handlers, and the schema SHOP on a real Dgraph. */
export const IN_HANDLERS = [
  example(
    'APPLICATION_ERROR',
    'Your handler answered with SOLD_OUT: None are left.',
    'Your own code chose',
    run(transaction(addSample('a'), ['refuse', 'SOLD_OUT', 'None are left.'])),
    { mark: 'app error' },
  ),
  example(
    'APPLICATION_ERROR',
    'Your handler stopped the job with LATE: Too late.',
    'return instead',
    job([['refuse', 'LATE', 'Too late.']]),
    { mark: 'failed' },
  ),
  misused('Your handler threw TypeError: No till.', 'Correct the handler', run(['crash', 'No till.'])),
  misused(/^Your handler threw TypeError/, 'Correct the handler', run(['later', ['crash', 'No till.']]), {
    detail: /The handler itself ended well/,
  }),
  misused(
    /^tx.mutate was refused: a new Shelf needs its required field "Shelf.code"/,
    'make the field optional',
    run(transaction(set({ uid: '_:a', 'dgraph.type': 'Shelf' }))),
  ),
  misused(
    'tx.mutate was refused: the schema has no predicate "Sample.txet".',
    'Nothing of this transaction',
    run(transaction(set({ uid: '_:a', 'dgraph.type': 'Sample', 'Sample.txet': 'a' }))),
    { detail: /^Did you mean "Sample.text"/ },
  ),
  misused(
    /^In tx.query, the variable "\$text" must not be/,
    'Correct that argument',
    run(transaction(findSamples(null))),
  ),
  misused('tx.lock needs a name.', 'Correct that argument', run(transaction(['lock', '']))),
  misused(
    'A transaction was used after its function had returned.',
    'Await every call',
    run(['leak', findSamples('a')]),
  ),
  misused("A transaction's function called graphql.", 'before or after', run(transaction(SAMPLES))),
  misused(
    'The handler of a GET route tried to write.',
    'crawlers',
    get(`/run?${new URLSearchParams({ steps: JSON.stringify([ADD_SHELF]) })}`),
  ),
  ...[1, '{', 'subscription { querySample { text } }'].map((document) =>
    misused(/document|subscription/, 'one query or one mutation', run(['graphql', document])),
  ),
  misused(
    /^The handler has no token, so it can't pass the @auth rule "query" of Memo/,
    'with tx.query',
    job([['graphql', '{ queryMemo { id } }']]),
  ),
  example(
    'UNAUTHENTICATED',
    /^Sign in to read Sample/,
    'skipRules',
    job([SAMPLES], ruledSamples('authenticated')),
    { mark: 'failed' },
  ),
  example(
    'FORBIDDEN',
    /^Nobody may read Sample/,
    'skipRules',
    (open) => open({}, ruledSamples('nobody')).post('/run', [SAMPLES]),
    { mark: 'refused' },
  ),
  example(
    'BAD_INPUT',
    'Another Shelf already has the code "1".',
    'catch the error',
    run(ADD_SHELF, ADD_SHELF),
  ),
  example(
    'BAD_INPUT',
    /^Dgraph refused it: /,
    'catch the error',
    run(
      transaction([
        'query',
        'query Find($n: string) { a(func: eq(Shelf.code, $n)) { uid } }',
        { $n: 'many' },
      ]),
    ),
  ),
  example('BAD_INPUT', /^The input is invalid\. id: /, 'Correct the fields', (open) =>
    open().request('/echo/a', { method: 'PUT' }),
  ),
  example(
    'DGRAPH_ERROR',
    'The DQL does not parse.',
    "the handler's query",
    run(transaction(['query', '{ a(fun: 1) }'])),
    { fromDgraph: /line 1 column/ },
  ),
  example(
    'RESULT_TOO_LARGE',
    /^Dgraph's reply is larger than the \d+ MiB that a handler can get/,
    'in pages',
    scripted(
      { answer: { data: { queryBook: [{ title: 'x'.repeat(MAX_WHOLE_BYTES * 1.1) }] } } },
      run(['graphql', READ]),
    ),
  ),
  example(
    'TRANSACTION_CONFLICT',
    'The write conflicted with another one and was not applied.',
    'keep the transaction short',
    overtaken(Infinity, { DGRAPH_TIMEOUT_MS: '2500' }),
    { detail: /A transaction was retried .*, because it conflicted/ },
  ),
  example(
    'MUTATION_OUTCOME_UNKNOWN',
    'The handler failed with DGRAPH_ERROR after it had begun to write.',
    'Mend that failure',
    run(transaction(addSample('a')), transaction(['query', '{ a(fun: 1) }'])),
    { issues: 2 },
  ),
  example(
    'MUTATION_OUTCOME_UNKNOWN',
    'Dgraph could not be reached.',
    'before you send it again',
    scripted({ answer: hangUp }, run(['graphql', ADD])),
  ),
];
