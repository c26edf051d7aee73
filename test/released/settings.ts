import { readdirSync, readFileSync } from 'node:fs';
import { exportJWK, exportSPKI, generateKeyPair } from 'jose';
import { describe, expect, onTestFinished, test } from 'vitest';
import { advanceClock } from '../support/controls.ts';
import { OK, queryFailure, schemaReply } from '../support/mock-dgraph.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { browserTrace } from '../support/sentry.ts';
import { startServer } from '../support/server.ts';
import { forThisTest, times } from '../support/stack.ts';
import { bearer, sign } from '../support/tokens.ts';
import { ADD_BOOK, dgraph, inPackage, open, sentry, worker } from './installation.ts';

const DEFAULTS = {
  DGRAPH_TIMEOUT_MS: 10_000,
  DGRAPH_NAMESPACE: 0,
  KEEP_EXTENSIONS: false,
  SENTRY_TRACES_SAMPLE_RATE: 0.1,
  TRACE_MAX_PER_SECOND: 50,
  ERROR_MAX_PER_SECOND: 50,
  BAGGAGE_KEYS: 'app.*,flag.*',
  LOG_REQUESTS: true,
  TUNNEL_MAX_BYTES: 5_242_880,
  JWT_ALGORITHMS: 'HS256,RS256,ES256,EdDSA',
  AUTH_REQUIRED: false,
  RATE_LIMIT_PERIOD: 60,
  MAX_BODY_BYTES: 2_097_152,
  MAX_TOKENS: 15_000,
  MAX_DEPTH: 15,
  MAX_ALIASES: 50,
  MAX_COST: 1_000_000,
  UNBOUNDED_LIST_SIZE: 100,
  MAX_BATCH: 10,
  ALLOW_INTROSPECTION: true,
  ALLOW_MUTATIONS: true,
  ALLOW_UNFILTERED_MUTATIONS: false,
  MAX_SUBSCRIPTIONS: 50,
  SUBSCRIPTION_BUFFER_BYTES: 8_388_608,
  SUBSCRIPTION_KEEPALIVE_MS: 12_000,
  SUBSCRIPTION_POLL_MS: 1000,
  SUBSCRIPTION_MAX_POLLS: 5000,
  TRACE_SLOW_MS: 1000,
  TUNNEL_FORWARD_ADDRESS: false,
  ALLOW_UNGUARDED_MUTATIONS: true,
  LIMITS_MODE: 'enforce',
};

// Some take too long to observe. test/docs.test.ts holds the manual to the code, and this holds the manual.
test('the defaults, as the manual gives them', () => {
  const pages = readdirSync(inPackage('docs')).filter((name) => name.endsWith('.md'));
  const manual = pages.map((name) => readFileSync(inPackage('docs', name), 'utf8')).join('\n');
  const rows = [...manual.matchAll(/^\| `([A-Z_]+)` \|([^|]*)\|/gm)];
  expect(rows.map(([, name, text]) => `${name}=${text.replace(/[\\` ]/g, '')}`)).toEqual(
    expect.arrayContaining(Object.entries(DEFAULTS).map(([name, value]) => `${name}=${value}`)),
  );
});

/** `observe` finds `unset` on a gateway without the setting, and `set` on one with it. */
function setting(name, value, observe, [unset, set], { beside = {}, ...setup } = {}) {
  test(name, async () => {
    const seen = [];
    for (const text of ['', value]) {
      dgraph.reset();
      seen.push(await observe(open({ ...beside, [name]: text }, setup)));
    }
    expect(seen).toEqual([unset, set]);
  });
}

const outcome = ({ code }) => code ?? 'served';
const outcomeOf = (query) => async (gateway) => outcome(await gateway.graphql(query));
const outcomeWith = (headers) => async (gateway) => outcome(await gateway.ask(await headers));
const upstream = (name, headers) => async (gateway) => {
  await gateway.ask(headers);
  return dgraph.calls[0].headers[name];
};
const attribute = (name, query) => async (gateway) =>
  (await sentry.trace((await gateway.graphql(query)).traceId)).root.attributes[name];
const isSampled = (headers) => async (gateway) =>
  (await upstream('sentry-trace', headers)(gateway)).endsWith('-1');

describe("Dgraph's setting", () => {
  setting('DGRAPH_URL', `${dgraph.url}/graphql, ${dgraph.url}`, outcomeWith({}), [
    'INVALID_SETTINGS',
    'served',
  ]);
  const slowly = (gateway) => {
    dgraph.answer = () => advanceClock(gateway, 11_000).then(() => OK);
    return gateway.ask().then(outcome);
  };
  setting('DGRAPH_TIMEOUT_MS', '60000', slowly, ['DGRAPH_TIMEOUT', 'served']);
  const withToken = upstream('x-token', { authorization: 'Bearer eyJa.b.c' });
  setting('DGRAPH_AUTH_HEADER', 'X-Token', withToken, [undefined, 'eyJa.b.c']);
  const withSchemasHeader = async (gateway) => {
    const authorization = { VerificationKey: AUTH_SECRET, Header: 'X-Token', Namespace: 'n', Algo: 'HS256' };
    dgraph.schemaAnswer = schemaReply(
      `type A { n: Int } type Query { a: Int @lambda }\n# Dgraph.Authorization ${JSON.stringify(authorization)}`,
    );
    onTestFinished(() => {
      dgraph.schemaAnswer = schemaReply();
    });
    return upstream('x-token', { 'x-token': 'eyJa.b.c' })(gateway);
  };
  // Gateways of one environment share the schema that they have read.
  setting('DGRAPH_AUTH_HEADER', 'none', withSchemasHeader, ['eyJa.b.c', undefined], {
    beside: { SENTRY_ENVIRONMENT: 'with-a-schema' },
  });
  setting('DGRAPH_HEADERS', '{"x-key":"k"}', upstream('x-key'), [undefined, 'k']);
  setting('FORWARD_HEADERS', 'x-a, X-B', upstream('x-b', { 'x-b': 'b' }), [undefined, 'b']);
  const extensions = async (gateway) => {
    dgraph.answer = { data: { a: 1 }, extensions: { touched_uids: 1 } };
    return (await gateway.ask()).json.extensions;
  };
  setting('KEEP_EXTENSIONS', 'true', extensions, [undefined, { touched_uids: 1 }]);

  const login = async (gateway) => {
    dgraph.probeAnswer = ({ path }) => (path === '/login' ? { data: { accessJWT: 'jwt' } } : OK);
    const token = await upstream('x-dgraph-accesstoken')(gateway);
    return { token, ...dgraph.probes.find(({ path }) => path === '/login').body };
  };
  const logins = [0, 3].map((namespace) => ({ token: 'jwt', userid: 'edge', password: 'pass', namespace }));
  describe('DGRAPH_USER, DGRAPH_PASSWORD and', () => {
    const beside = { DGRAPH_USER: 'edge', DGRAPH_PASSWORD: 'pass' };
    setting('DGRAPH_NAMESPACE', '3', login, logins, { beside });
  });
});

describe("Sentry's setting", () => {
  const tunnelled = (dsn) => async (gateway) => outcome(await gateway.tunnel(dsn));
  setting('SENTRY_DSN', sentry.dsn, tunnelled(sentry.dsn), ['DSN_NOT_ALLOWED', 'served']);
  setting('TUNNEL_DSNS', `${sentry.dsn}2`, tunnelled(`${sentry.dsn}2`), ['DSN_NOT_ALLOWED', 'served']);
  setting('TUNNEL_MAX_BYTES', '10', tunnelled(sentry.dsn), ['served', 'BODY_TOO_LARGE']);
  setting('SENTRY_RELEASE', 'r1', attribute('sentry.release', '{ a }'), [undefined, 'r1']);
  setting('SENTRY_ENVIRONMENT', 'test', attribute('sentry.environment', '{ a }'), ['production', 'test']);
  const rate = async (gateway) => /sentry-sample_rate=([\d.]+)/.exec(await upstream('baggage')(gateway))[1];
  setting('SENTRY_TRACES_SAMPLE_RATE', '0.5', rate, ['0.1', '0.5']);
  setting('TRACE_MAX_PER_SECOND', '0', isSampled(browserTrace().headers), [true, false]);

  const events = async (gateway) => {
    dgraph.answer = queryFailure('boom');
    const { traceId } = await gateway.ask();
    await sentry.trace(traceId);
    // A later request's event shows that this one's has had its turn.
    await sentry.event((await open().ask()).traceId);
    return sentry.eventsOf(traceId).length;
  };
  setting('ERROR_MAX_PER_SECOND', '0', events, [1, 0]);

  const baggage = async (gateway) =>
    (await upstream('baggage', { baggage: 'app.a=1,flag.b=1,own=1' })(gateway)).match(/[\w.]+(?==1\b)/g);
  const unsampled = { beside: { SENTRY_DSN: '' } };
  setting(
    'BAGGAGE_KEYS',
    'own,flag.*',
    baggage,
    [
      ['app.a', 'flag.b'],
      ['flag.b', 'own'],
    ],
    unsampled,
  );

  const isLogged = async (gateway) => {
    const [{ traceId }, later] = [await gateway.ask(), await open().ask()];
    await expect.poll(() => worker.logs.join()).toContain(later.traceId);
    return worker.logs.join().includes(traceId);
  };
  setting('LOG_REQUESTS', 'false', isLogged, [true, false]);

  const isKeptWhenSlow = async (gateway) => {
    dgraph.answer = () => advanceClock(gateway, 1500).then(() => OK);
    const { traceId } = await gateway.ask(browserTrace('-0').headers);
    dgraph.answer = OK;
    // A later request's trace shows that this one's has had its turn.
    await sentry.trace((await gateway.ask()).traceId);
    return sentry.spansOf(traceId).length > 0;
  };
  setting('TRACE_SLOW_MS', '600000', isKeptWhenSlow, [true, false]);
  setting('TRACE_SLOW_MS', '0', isKeptWhenSlow, [true, false]);

  const forwardedAddress = async (gateway) => {
    const envelope = `${JSON.stringify({ dsn: sentry.dsn, id: crypto.randomUUID() })}\n`;
    await gateway.post('/tunnel', envelope, { 'cf-connecting-ip': '192.0.2.7' });
    return sentry.requests.find(({ bytes }) => String(bytes) === envelope).headers['x-forwarded-for'];
  };
  setting('TUNNEL_FORWARD_ADDRESS', 'true', forwardedAddress, [undefined, '192.0.2.7']);
});

describe('the access setting', () => {
  const origin = 'https://app.example.test';
  setting('CORS_ORIGINS', 'https://*.example.test', outcomeWith({ origin }), [
    'ORIGIN_NOT_ALLOWED',
    'served',
  ]);
  const allowsHeader = async (gateway) => {
    const headers = { origin, 'access-control-request-method': 'POST' };
    const reply = await gateway.request('/graphql', { method: 'OPTIONS', headers });
    return reply.headers.get('access-control-allow-headers').includes('x-own');
  };
  setting('CORS_HEADERS', 'x-own', allowsHeader, [false, true], { beside: { CORS_ORIGINS: origin } });

  const refusedOnceSet = ['served', 'INVALID_CREDENTIALS'];
  const verifying = { beside: { JWT_SECRET: AUTH_SECRET } };
  const token = outcomeWith(bearer({ sub: 'ann', iss: 'ours', aud: 'ours' }));
  setting('JWT_SECRET', `another-${AUTH_SECRET}`, token, refusedOnceSet);
  setting('JWT_ISSUER', 'one,two', token, refusedOnceSet, verifying);
  setting('JWT_AUDIENCE', 'one,two', token, refusedOnceSet, verifying);
  setting('JWT_ALGORITHMS', 'HS512', token, refusedOnceSet, verifying);
  setting('AUTH_REQUIRED', 'true', outcomeWith({}), ['served', 'UNAUTHENTICATED'], verifying);

  test('JWT_JWKS_URL', async () => {
    const { publicKey, privateKey: key } = await generateKeyPair('ES256');
    const keys = JSON.stringify({ keys: [await exportJWK(publicKey)] });
    const issuer = await forThisTest(startServer((_request, response) => response.end(keys)));
    const gateway = open({ JWT_JWKS_URL: issuer.url, AUTH_REQUIRED: 'true' });
    const authorization = `Bearer ${await sign({ sub: 'ann' }, { key, alg: 'ES256' })}`;
    expect((await gateway.ask({ authorization })).text).toBe(OK);
  });

  test('JWT_PUBLIC_KEY', async () => {
    const [ours, other] = await times(2, () => generateKeyPair('ES256'));
    const gateway = open({ JWT_PUBLIC_KEY: await exportSPKI(ours.publicKey), AUTH_REQUIRED: 'true' });
    const signedWith = ({ privateKey: key }) =>
      outcomeWith(bearer({ sub: 'ann' }, { key, alg: 'ES256' }))(gateway);
    expect([await signedWith(ours), await signedWith(other)]).toEqual(refusedOnceSet);
  });

  const keyHolder = async (gateway) =>
    (await sentry.trace((await gateway.ask({ 'x-api-key': 'second' })).traceId)).root.attributes['user.id'];
  setting('API_KEYS', 'first,second', keyHolder, [undefined, 'api-key:2']);

  const limited = { binding: 'spentLimiter' };
  const fromOffice = outcomeWith({ 'cf-connecting-ip': '192.0.2.7' });
  setting('RATE_LIMIT_EXEMPT', 'subject:ann,192.0.2.0/24', fromOffice, ['RATE_LIMITED', 'served'], limited);
  const retryAfter = async (gateway) => (await gateway.ask()).headers.get('retry-after');
  setting('RATE_LIMIT_PERIOD', '10', retryAfter, ['60', '10'], limited);
});

describe('the limit', () => {
  const repeat = (count, make) => Array.from({ length: count }, (_, index) => make(index));
  test.for([
    ['MAX_DEPTH', 'TOO_DEEP', (depth) => ({ query: `${'{ a '.repeat(depth)}${'}'.repeat(depth)}` })],
    ['MAX_ALIASES', 'TOO_MANY_ALIASES', (count) => ({ query: `{ ${repeat(count, (n) => `a${n}: a`)} }` })],
    ['MAX_TOKENS', 'TOO_MANY_TOKENS', (count) => ({ query: `{ a(b: [${'1 '.repeat(count - 9)}]) }` })],
    ['MAX_COST', 'TOO_COSTLY', (cost) => ({ query: `{ queryBook(first: ${cost}) { id } }` })],
    ['MAX_BATCH', 'BATCH_TOO_LARGE', (count) => repeat(count, () => ({ query: '{ a }' }))],
    ['MAX_BODY_BYTES', 'BODY_TOO_LARGE', (size) => '{"query":"{ a }"}'.padEnd(size)],
  ])('%s admits its value and no more', async ([name, code, ofSize]) => {
    for (const value of [undefined, 20]) {
      const [gateway, limit] = [open({ [name]: value }), value ?? DEFAULTS[name]];
      const replies = await times(2, (excess) => gateway.post('/graphql', ofSize(limit + excess)));
      expect(replies.map(outcome)).toEqual(['served', code]);
    }
  });

  setting('UNBOUNDED_LIST_SIZE', '7', attribute('graphql.cost', '{ queryBook { id } }'), [100, 7]);
  setting('LIST_FIELDS', 'stock', attribute('graphql.cost', '{ stock { id } }'), [1, 100]);
  const introspection = outcomeOf('{ __schema { queryType { name } } }');
  setting('ALLOW_INTROSPECTION', 'false', introspection, ['served', 'INTROSPECTION_DISABLED']);
  setting('ALLOW_MUTATIONS', 'false', outcomeOf(ADD_BOOK), ['served', 'MUTATIONS_DISABLED']);
  const deleteAll = outcomeOf('mutation { deleteBook(filter: {}) { msg } }');
  setting('ALLOW_UNFILTERED_MUTATIONS', 'true', deleteAll, ['UNFILTERED_MUTATION', 'served']);
  const deleteByEmptyFilters = async (gateway) => [
    await deleteAll(gateway),
    await outcomeOf('mutation ($ids: [ID!]) { deleteBook(filter: { id: $ids }) { msg } }')(gateway),
  ];
  setting('ALLOW_UNFILTERED_MUTATIONS', 'literal', deleteByEmptyFilters, [
    ['UNFILTERED_MUTATION', 'UNFILTERED_MUTATION'],
    ['served', 'UNFILTERED_MUTATION'],
  ]);
  const addBookAndLoan = async (gateway) => [
    await outcomeOf(ADD_BOOK)(gateway),
    await outcomeOf('mutation { addLoan(input: [{ reader: "ann" }]) { numUids } }')(gateway),
  ];
  setting(
    'ALLOW_UNGUARDED_MUTATIONS',
    'false',
    addBookAndLoan,
    [
      ['served', 'served'],
      ['UNGUARDED_MUTATION', 'served'],
    ],
    { app: 'library' },
  );
  const shallow = { beside: { MAX_DEPTH: '1' } };
  setting('LIMITS_MODE', 'report', outcomeOf('{ a { b } }'), ['TOO_DEEP', 'served'], shallow);
  setting('LIMITS_MODE', 'enforce', outcomeOf('{ a { b } }'), ['TOO_DEEP', 'TOO_DEEP'], shallow);
});

describe('the subscription setting', () => {
  /** Opens a socket that is gone before the next test begins. */
  async function connect(settings) {
    const client = await open(settings).connect();
    onTestFinished(() => {
      client.socket.close();
      return client.closed.then(() => {});
    });
    return client;
  }

  test('MAX_SUBSCRIPTIONS, with TOO_MANY_SUBSCRIPTIONS', async () => {
    const client = await connect({ MAX_SUBSCRIPTIONS: '1', SUBSCRIPTION_POLL_MS: '600000' });
    client.subscribe('a');
    await client.first('next', 'a');
    client.subscribe('b');
    expect((await client.first('error', 'b')).payload[0].extensions.code).toBe('TOO_MANY_SUBSCRIPTIONS');
  });

  test('SUBSCRIPTION_BUFFER_BYTES, with RESULT_TOO_LARGE', async () => {
    dgraph.answer = { data: { a: 'x'.repeat(2000) } };
    const client = await connect({ SUBSCRIPTION_BUFFER_BYTES: '2000' });
    client.subscribe('a', '{ a }');
    expect((await client.first('error')).payload[0].extensions.code).toBe('RESULT_TOO_LARGE');
  });

  test('SUBSCRIPTION_KEEPALIVE_MS', async () => {
    const client = await connect({ SUBSCRIPTION_KEEPALIVE_MS: '50' });
    expect(await client.first('ping')).toMatchObject({ type: 'ping' });
  });

  // At the default pace, these polls would outlast the test's timeout.
  test('SUBSCRIPTION_POLL_MS and SUBSCRIPTION_MAX_POLLS, with RECONNECT_REQUIRED', async () => {
    const client = await connect({ SUBSCRIPTION_POLL_MS: '1', SUBSCRIPTION_MAX_POLLS: '45' });
    client.subscribe('a', 'subscription Polled { n }');
    expect(await client.closed).toEqual({ code: 1013, reason: expect.stringMatching(/^RECONNECT_REQUIRED/) });
    expect(dgraph.calls.filter(({ text }) => text.includes('Polled'))).toHaveLength(46);
  });
});
