import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { MalformedReply } from '../../src/dgraph/replies/envelope.ts';
import { splitReply } from '../../src/dgraph/replies/splitter.ts';

const RUNS = { seed: 20261220, numRuns: 400 };
const MIMICS = [
  '","extensions":{"a":1}}',
  ',"extensions":{',
  '"data":',
  '}]}',
  '\\',
  '\\"',
  '"',
  '{"errors":[',
  'é😀',
  ' ',
];
const text = fc
  .array(fc.oneof(fc.constantFrom(...MIMICS), fc.string()), { maxLength: 4 })
  .map((parts) => parts.join(''));
const key = fc.oneof(fc.constantFrom('data', 'errors', 'extensions', 'tracing'), text);
const { object } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    text,
    fc.integer(),
    fc.constantFrom(null, true),
    fc.array(tie('value'), { maxLength: 3 }),
    tie('object'),
  ),
  object: fc.dictionary(key, tie('value'), { maxKeys: 3 }),
}));

const reply = fc
  .record({
    errors: fc.option(fc.array(fc.record({ message: text }), { maxLength: 3 }), { nil: undefined }),
    data: object,
    extensions: fc.option(object, { nil: undefined }),
    // Past 16 KiB, a buffered reply is split by its ends alone.
    padding: fc.constantFrom(0, 17_000),
    order: fc.oneof(
      fc.constant(['errors', 'data', 'extensions']),
      fc.shuffledSubarray(['errors', 'data', 'extensions'], { minLength: 3 }),
    ),
    space: fc.constantFrom('', '', ' ', '\r\n\t'),
  })
  .map(({ order, space, padding, data, ...others }) => {
    const values = { ...others, data: { padding: 'x'.repeat(padding), ...data } };
    const members = Object.fromEntries(
      order.filter((name) => values[name]).map((name) => [name, JSON.stringify(values[name], null, space)]),
    );
    const body = Object.entries(members).map(
      ([name, json]) => `${space}"${name}"${space}:${space}${json}${space}`,
    );
    return { members, bytes: Buffer.from(`${space}{${body.join()}}${space}`) };
  });

const chunking = fc.record({
  sizes: fc.array(fc.oneof(fc.integer({ min: 1, max: 8 }), fc.integer({ min: 1, max: 3000 })), {
    minLength: 1,
    maxLength: 6,
  }),
  bufferBytes: fc.constantFrom(0, 40, 1e6),
});

async function split(bytes, { sizes, bufferBytes }, tailBytes) {
  let offset = 0;
  let turn = 0;
  const source = {
    async read() {
      if (offset >= bytes.length) return undefined;
      // The padding needs no fine chunking.
      const size =
        bytes[offset] === 0x78 && bytes[offset + 500] === 0x78 ? 500 : sizes[turn++ % sizes.length];
      offset += size;
      return Uint8Array.from(bytes.subarray(offset - size, offset));
    },
    // As reuse would, this spoils whatever still points into the chunk.
    release: (chunk) => new Uint8Array(chunk.buffer).fill(0),
  };
  const { stream, ...members } = await splitReply(source, { bufferBytes, tailBytes });
  const chunks = [];
  for (let step = await stream?.next(); step; step = await stream.next()) {
    if (step.done) {
      Object.assign(members, step.value, { data: Buffer.concat(chunks) });
      break;
    }
    chunks.push(Buffer.from(step.value));
  }
  return Object.fromEntries(
    Object.entries(members).map(([name, value]) => [name, Buffer.from(value).toString()]),
  );
}

const tailOf = ({ errors = '', extensions = '' }) => Buffer.byteLength(errors + extensions) + 80;

test('any reply, in any chunks, is split into its exact members', async () => {
  await fc.assert(
    fc.asyncProperty(reply, chunking, async ({ members, bytes }, chunks) => {
      expect(await split(bytes, chunks, tailOf(members))).toEqual(members);
    }),
    RUNS,
  );
});

test('a reply that is cut short is refused, or its data is no JSON', async () => {
  await fc.assert(
    fc.asyncProperty(
      reply,
      chunking,
      fc.integer({ min: 1, max: 200 }),
      async ({ members, bytes }, chunks, lost) => {
        const cut = bytes.subarray(0, Math.max(0, bytes.lastIndexOf('}') + 1 - lost));
        const outcome = await split(cut, chunks, tailOf(members)).catch((error) => error);
        if (!(outcome instanceof MalformedReply)) expect(() => JSON.parse(outcome.data)).toThrow(SyntaxError);
      },
    ),
    RUNS,
  );
});
