import { generateKeyPairSync, X509Certificate } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { parseSettings } from '../../src/config/settings.ts';
import { freshStack } from '../support/stack.ts';
import { bearer } from '../support/tokens.ts';
import { CERTIFICATE, TOKEN } from './certificate.ts';

const { publicKey } = new X509Certificate(CERTIFICATE);
const pemOf = (key, type = 'spki') => key.export({ type, format: 'pem' });
const PEM = pemOf(publicKey);
const unframed = (pem) => pem.replace(/-----.*-----|\n/g, '');
const ecPair = (namedCurve) => generateKeyPairSync('ec', { namedCurve });
const other = ecPair('P-256');

const SPELLINGS = {
  PEM,
  'escaped newlines': PEM.replaceAll('\n', '\\n'),
  'doubly escaped newlines': PEM.replaceAll('\n', '\\\\n'),
  CRLF: PEM.replaceAll('\n', '\r\n'),
  'escaped CRLF': PEM.replaceAll('\n', '\\r\\n'),
  'a JSON string with escaped slashes': JSON.stringify(PEM).replaceAll('/', '\\/'),
  'spaces for newlines': PEM.replaceAll('\n', ' '),
  'one line': PEM.replaceAll('\n', ''),
  'indented lines': PEM.replaceAll('\n', '\n    '),
  'no frame': unframed(PEM),
  'PEM in base64': btoa(PEM),
  'PKCS #1': pemOf(publicKey, 'pkcs1'),
  'a certificate': CERTIFICATE,
  'a certificate without its frame': unframed(CERTIFICATE),
  'a chain': CERTIFICATE + CERTIFICATE,
  'a JWK': JSON.stringify({ ...publicKey.export({ format: 'jwk' }), kid: 'a' }),
};

const parse = (texts) => parseSettings({ DGRAPH_URL: 'http://dgraph.test', ...texts }, false);

describe.for(Object.entries(SPELLINGS))('a public key as %s', ([, text]) => {
  test('is read from JWT_PUBLIC_KEY', () => {
    expect(parse({ JWT_PUBLIC_KEY: text }).settings.JWT_PUBLIC_KEY.jwk).toEqual(
      publicKey.export({ format: 'jwk' }),
    );
  });

  test('is refused in JWT_SECRET', () => {
    expect(parse({ JWT_SECRET: text }).problems).toEqual([
      expect.stringMatching(/^JWT_SECRET .*JWT_PUBLIC_KEY/),
    ]);
  });
});

test.for([
  ['a private key', { JWT_PUBLIC_KEY: pemOf(other.privateKey, 'pkcs8') }, /not a private key/],
  [
    'a private key without its frame',
    { JWT_PUBLIC_KEY: unframed(pemOf(other.privateKey, 'pkcs8')) },
    /private/,
  ],
  [
    'a private JWK',
    { JWT_PUBLIC_KEY: JSON.stringify(other.privateKey.export({ format: 'jwk' })) },
    /private/,
  ],
  ['the first line alone', { JWT_PUBLIC_KEY: PEM.split('\n')[0] }, /one whole public key/],
  ['two keys', { JWT_PUBLIC_KEY: PEM + pemOf(other.publicKey) }, /one whole public key/],
  [
    'a short key',
    { JWT_PUBLIC_KEY: pemOf(generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey) },
    /2048/,
  ],
  [
    'a curve that is not listed',
    { JWT_PUBLIC_KEY: pemOf(ecPair('P-384').publicKey) },
    /needs ES384 in JWT_ALG/,
  ],
  ['another family', { JWT_PUBLIC_KEY: PEM, JWT_ALGORITHMS: 'HS256,ES256' }, /needs RS256 or/],
  ['a JWKS as well', { JWT_PUBLIC_KEY: PEM, JWT_JWKS_URL: 'https://issuer.test' }, /not both/],
])('%s is a wrong setting', ([, texts, reason]) => {
  expect(parse(texts).problems).toEqual([expect.stringMatching(reason)]);
});

test.for(['MIIB-is-just-how-it-begins', '"in quotes"', 'back\\nslash', 'LS0tLS1CRUdJT!'])(
  'the secret %s stays as it is',
  (JWT_SECRET) => expect(parse({ JWT_SECRET })).toMatchObject({ settings: { JWT_SECRET }, problems: [] }),
);

describe('in the Worker', () => {
  const forgedWith = (text) => bearer({}, { key: new TextEncoder().encode(text.trim()) });

  test.for(['escaped newlines', 'PKCS #1', 'a certificate', 'a JWK'])(
    'a key as %s verifies its tokens, and none of another family',
    async (spelling) => {
      const JWT_PUBLIC_KEY = SPELLINGS[spelling];
      const { gateway, sentry } = await freshStack({ JWT_PUBLIC_KEY, AUTH_REQUIRED: 'true' });
      const ask = (headers) => gateway.graphql('{a}', undefined, headers);
      const reply = await ask({ authorization: `Bearer ${TOKEN}` });
      expect([reply.status, (await sentry.trace(reply.traceId)).root.attributes['user.id']]).toEqual([
        200,
        'ann',
      ]);

      const otherFamily = bearer({}, { key: other.privateKey, alg: 'ES256' });
      for (const headers of await Promise.all([forgedWith(JWT_PUBLIC_KEY), forgedWith(PEM), otherFamily]))
        expect((await ask(headers)).message).toContain('algorithm is not accepted');
      const altered = TOKEN.replace(
        /\..*\./,
        `.${Buffer.from('{"sub":"bob","exp":4102444800}').toString('base64url')}.`,
      );
      expect((await ask({ authorization: `Bearer ${altered}` })).message).toContain('signature is wrong');
    },
  );

  test.for([
    ['ES256', other],
    ['EdDSA', generateKeyPairSync('ed25519')],
  ])('a key for %s works beside a secret, and never as one', async ([alg, pair]) => {
    const JWT_PUBLIC_KEY = pemOf(pair.publicKey);
    const { gateway } = await freshStack({ JWT_PUBLIC_KEY, JWT_SECRET: 'the-secret' });
    const offers = [
      bearer({}, { key: pair.privateKey, alg }),
      forgedWith('the-secret'),
      forgedWith(JWT_PUBLIC_KEY),
    ];
    const statuses = offers.map(
      async (headers) => (await gateway.graphql('{a}', undefined, await headers)).status,
    );
    expect(await Promise.all(statuses)).toEqual([200, 200, 401]);
  });

  test('a public key in JWT_SECRET admits nobody', async () => {
    const { gateway, dgraph } = await freshStack({ JWT_SECRET: unframed(PEM) });
    const reply = await gateway.graphql('{a}', undefined, await forgedWith(unframed(PEM)));
    expect([reply.code, dgraph.calls]).toEqual(['INVALID_SETTINGS', []]);
    expect(reply.message).toContain('JWT_PUBLIC_KEY');
  });
});
