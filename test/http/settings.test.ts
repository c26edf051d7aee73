import { expect, test } from 'vitest';
import { freshStack } from '../support/stack.ts';

test('every wrong setting is named, and no value is shown', async () => {
  const wrong = {
    DGRAPH_URL: 'http://admin:SECRET@127.0.0.1:8080',
    DGRAPH_HEADERS: '{"x-token": SECRET}',
    DGRAPH_TIMEOUT_MS: 'SECRET',
    SENTRY_TRACES_SAMPLE_RATE: '2',
    TUNNEL_DSNS: 'https://SECRET',
    CORS_ORIGINS: 'https://app.example.com/SECRET',
    API_KEYS: 'SECRET with spaces',
    AUTH_REQUIRED: 'SECRET',
    FORWARD_HEADERS: 'content-length',
    RATE_LIMIT_EXEMPT: '10.0.0.0/33',
  };
  const { gateway, sentry } = await freshStack(wrong);
  const reply = await gateway.graphql('{a}', undefined, { origin: 'https://app.example.com' });
  expect([reply.status, reply.code]).toEqual([500, 'INVALID_SETTINGS']);
  for (const name of Object.keys(wrong)) expect(reply.message).toContain(`${name} must be`);
  const event = await sentry.event(reply.traceId);
  expect(JSON.stringify([reply.text, event, gateway.logs])).not.toContain('SECRET');
  expect((await gateway.request('/health')).status).toBe(500);
});

test('settings that need each other say so', async () => {
  const { gateway } = await freshStack({
    DGRAPH_URL: '',
    DGRAPH_USER: 'groot',
    AUTH_REQUIRED: 'true',
    JWT_ISSUER: 'https://issuer.example',
    RATE_LIMITER: '100',
  });
  const { message } = await gateway.graphql('{a}');
  for (const start of [
    'DGRAPH_URL is required',
    'DGRAPH_USER and',
    'AUTH_REQUIRED needs',
    'JWT_ISSUER and',
    'RATE_LIMITER must',
  ]) {
    expect(message).toContain(start);
  }
});

test('settings may be spelled as people write them', async () => {
  const { gateway, dgraph } = await freshStack(({ dgraph }) => ({
    DGRAPH_URL: ` ${dgraph.url}/graphql/ ,\r\n`,
    DGRAPH_HEADERS: { 'X-Fixed': 'yes' },
    MAX_DEPTH: 1,
    ALLOW_MUTATIONS: 'FALSE',
    CORS_ORIGINS: ['HTTPS://App.Example.com:443/'],
    SENTRY_DSN: '',
  }));
  expect((await gateway.graphql('{a}', undefined, { origin: 'https://app.example.com' })).status).toBe(200);
  expect(dgraph.calls).toMatchObject([{ path: '/graphql', headers: { 'x-fixed': 'yes' } }]);
  expect((await gateway.graphql('{a{b}}')).code).toBe('TOO_DEEP');
  expect((await gateway.graphql('mutation {a}')).code).toBe('MUTATIONS_DISABLED');
});

test('a setting that is bound to a Secrets Store is read from there, and named while it cannot be', async () => {
  const secretsStoreSecrets = { API_KEYS: { store_id: 'store', secret_name: 'keys' } };
  const { gateway } = await freshStack({}, { secretsStoreSecrets });
  const withKey = (key) => gateway.graphql('{a}', undefined, { 'x-api-key': key });
  expect((await withKey('{}')).message).toMatch(/API_KEYS could not be read from its Secrets Store/);

  const store = await gateway.miniflare.getSecretsStoreSecretAPI('API_KEYS');
  await store().create('stored-key');
  await expect.poll(async () => (await withKey('stored-key')).status).toBe(200);
  expect((await withKey('{}')).status).toBe(401);
});
