import { brotliCompressSync, constants, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { meaningOfCall } from '../support/meaning.ts';
import { rawRequest } from '../support/raw-http.ts';
import { useStack } from '../support/stack.ts';

const stack = useStack({ MAX_BODY_BYTES: '500000' });
const request = { query: 'query ($name: String) { a(name: $name) }', variables: { name: 'Zoë €' } };
const MEANING = '{ a(name: "Zoë €") }';
const json = JSON.stringify(request);
const utf16 = (text) => Buffer.from(text, 'utf16le');
const type = (value) => ({ 'content-type': value });
const encoding = (value) => ({ 'content-encoding': value });

describe('is read the same', () => {
  test.for([
    ['with a charset', json, type('Application/JSON ; Charset="UTF-8"')],
    ['with utf8 unhyphenated', json, type('application/json;charset=utf8')],
    ['with its type given twice', json, type('application/json, application/json')],
    ['as a +json type', json, type('application/graphql+json')],
    [
      'with a byte-order mark and CRLF',
      `\ufeff${JSON.stringify(request, null, 2).replaceAll('\n', '\r\n')}\r\n`,
    ],
    ['in UTF-16LE', utf16(`\ufeff${json}`)],
    ['in UTF-16BE', utf16(`\ufeff${json}`).swap16()],
    ['in UTF-16 without a mark', utf16(json)],
    [
      'in a declared code page',
      Buffer.from(json.replace('€', '\x80'), 'latin1'),
      type('application/json; charset=windows-1252'),
    ],
    ['in gzip', gzipSync(json), encoding('GZIP')],
    ['in deflate', deflateSync(json), encoding('deflate')],
    ['in raw deflate', deflateRawSync(json), encoding('deflate')],
    ['in brotli', brotliCompressSync(json), encoding('br')],
    ['with variables as a string', { ...request, variables: JSON.stringify(request.variables) }],
    ['with empty optional fields', { ...request, operationName: '', extensions: null, id: 7 }],
  ])('%s', async ([, body, headers]) => {
    expect((await stack.gateway.post('/graphql', body, headers)).status).toBe(200);
    expect(meaningOfCall(stack.dgraph.calls[0])).toBe(MEANING);
  });

  test('in chunks that split a character', async () => {
    const body = [...Buffer.from(json)].map((byte) => Buffer.of(byte));
    await rawRequest(`${stack.gateway.url}/graphql`, { headers: type('application/json'), body });
    expect(meaningOfCall(stack.dgraph.calls[0])).toBe(MEANING);
  });

  test('as application/graphql, with variables in the URL', async () => {
    const variables = encodeURIComponent(JSON.stringify(request.variables));
    await stack.gateway.post(
      `/graphql?variables=${variables}`,
      utf16(`\ufeff${request.query}`),
      type('application/graphql'),
    );
    expect(meaningOfCall(stack.dgraph.calls[0])).toBe(MEANING);
  });

  test.for([null, '', 'null', []])('with the variables %j', async (variables) => {
    await stack.gateway.post('/graphql', { query: '{a}', variables });
    expect(stack.dgraph.calls.map(meaningOfCall)).toEqual(['{ a }']);
  });
});

describe('is refused with its cause', () => {
  const nested = (depth) => `${'['.repeat(depth)}${']'.repeat(depth)}`;
  test.for([
    ['bad JSON', '{"query":', {}, 400, /not valid JSON/],
    ['no body', '', {}, 400, /not valid JSON/],
    ['a second JSON value', `${json}${json}`, {}, 400, /not valid JSON/],
    ['a scalar', '"{a}"', {}, 400, /must be a JSON object/],
    ['a key in the wrong case', { query: '{a}', Variables: {} }, {}, 400, /must be spelled "variables"/],
    [
      'an undeclared code page',
      Buffer.from('{"query":"{ë}"}', 'latin1'),
      {},
      400,
      /not valid UTF-8.*charset=/,
    ],
    ['an unknown charset', json, type('application/json; charset=klingon'), 415, /charset "klingon"/],
    ["curl's default type", json, type('application/x-www-form-urlencoded'), 415, /Send application\/json/],
    ['an unknown encoding', json, encoding('zstd'), 415, /"zstd" is not supported/],
    ['unlabelled gzip', gzipSync(json), {}, 400, /no Content-Encoding/],
    ['mislabelled gzip', json, encoding('gzip'), 400, /not valid gzip/],
    ['truncated gzip', gzipSync(json).subarray(0, 30), encoding('gzip'), 400, /not valid gzip/],
    ['deep JSON that is short', '['.repeat(129), {}, 400, /nested more than 128/],
    ['deep JSON', `{"query":"{a}","variables":{"a":${nested(200_000)}}}`, {}, 400, /nested more than 128/],
    [
      'deep JSON in a string',
      { query: '{a}', variables: `{"a":${nested(200_000)}}` },
      {},
      400,
      /nested more than 128/,
    ],
    ['an Accept that excludes JSON', json, { accept: 'text/html' }, 406, /Accept must allow/],
  ])('%s', async ([, body, headers, status, message]) => {
    const reply = await stack.gateway.post('/graphql', body, headers);
    expect([reply.status, reply.message, stack.dgraph.calls]).toEqual([
      status,
      expect.stringMatching(message),
      [],
    ]);
  });

  test('a URL in another code page', async () => {
    expect((await stack.gateway.request('/graphql?query={a}&variables={"t":"caf%e9"}')).message).toMatch(
      /"variables" is not valid UTF-8/,
    );
  });

  test('a repeated URL parameter', async () => {
    expect((await stack.gateway.request('/graphql?query={a}&query={b}')).message).toMatch(/more than once/);
  });
});

describe('the size limit', () => {
  const ofSize = (bytes) => '{"query":"{a}"}'.padEnd(bytes);

  test('is exact, declared, chunked or inflated', async () => {
    for (const [size, status] of [
      [500_000, 200],
      [500_001, 413],
    ]) {
      const url = `${stack.gateway.url}/graphql`;
      const headers = type('application/json');
      expect((await rawRequest(url, { headers, body: ofSize(size) })).statusCode).toBe(status);
      expect((await rawRequest(url, { headers, body: [ofSize(size)] })).statusCode).toBe(status);
      expect((await stack.gateway.post('/graphql', gzipSync(ofSize(size)), encoding('gzip'))).status).toBe(
        status,
      );
    }
  });

  test.for([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['br', (bytes) => brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } })],
  ])('stops a 200 MB %s bomb', async ([name, compress]) => {
    const bomb = compress(Buffer.alloc(200_000_000));
    // That blocked for seconds. The client must see that an idle connection has closed before it uses one.
    await new Promise(setImmediate);
    await new Promise(setImmediate);
    expect(bomb.length).toBeLessThan(500_000);
    const reply = await stack.gateway.post('/graphql', bomb, encoding(name));
    expect([reply.status, reply.message]).toEqual([
      413,
      'The body is larger than 500000 bytes (MAX_BODY_BYTES).',
    ]);
  });
});
