import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatBaggage, parseBaggage } from '../../src/tracing/baggage.ts';
import { readParent } from '../../src/tracing/parent.ts';

const RUNS = { seed: 20261220, numRuns: 500 };
const hex = (length) =>
  fc.stringMatching(new RegExp(`^[0-9a-f]{${length}}$`)).filter((id) => /[^0]/.test(id));
const parentOf = (headers) => readParent({ get: (name) => headers[name] ?? null });
const headerText = fc.string({
  unit: fc.integer({ min: 32, max: 255 }).map((code) => String.fromCharCode(code)),
});

/** A valid header with some text put in, over it or both. */
const damaged = (valid) =>
  fc
    .tuple(valid, fc.nat(60), fc.nat(3), headerText)
    .map(([text, at, removed, added]) => text.slice(0, at) + added + text.slice(at + removed));

test('both formats carry the same parent', async () => {
  await fc.assert(
    fc.property(hex(32), hex(16), fc.boolean(), (traceId, spanId, sampled) => {
      expect(parentOf({ 'sentry-trace': `${traceId}-${spanId}-${+sampled}` })).toEqual({
        traceId,
        spanId,
        sampled,
      });
      expect(parentOf({ traceparent: `00-${traceId}-${spanId}-0${+sampled}` })).toMatchObject({
        traceId,
        spanId,
        sampled,
      });
    }),
    RUNS,
  );
});

test('a damaged header gives a valid parent or none', async () => {
  const ids = fc.tuple(hex(32), hex(16)).map((pair) => pair.join('-'));
  const headers = fc.record(
    {
      'sentry-trace': damaged(ids.map((pair) => `${pair}-1`)),
      traceparent: damaged(ids.map((pair) => `00-${pair}-01`)),
      tracestate: damaged(fc.constant('a=1,b@c=2')),
    },
    { requiredKeys: [] },
  );
  await fc.assert(
    fc.property(headers, (given) => {
      const parent = parentOf(given);
      if (!parent) return;
      expect(`${parent.traceId}-${parent.spanId}`).toMatch(/^(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}$/);
      expect(`${given['sentry-trace']} ${given.traceparent}`).toContain(`${parent.traceId}-${parent.spanId}`);
      expect(parent.tracestate ?? '').toMatch(/^[ -~]*$/);
    }),
    RUNS,
  );
});

test('listed baggage survives being written and read', async () => {
  const value = fc.string({ unit: 'grapheme', maxLength: 8 });
  await fc.assert(
    fc.property(fc.dictionary(fc.stringMatching(/^app\.[a-z]{1,9}$/), value, { maxKeys: 16 }), (record) => {
      const baggage = { entries: new Map(Object.entries(record)), sampling: { release: 'a,b=c;d' } };
      expect(parseBaggage(`other=1,${formatBaggage(baggage)}`, ['app.*'])).toEqual(baggage);
    }),
    RUNS,
  );
});

test('any baggage is bounded, and safe to put in a header again', async () => {
  const member = fc.tuple(
    fc.constantFrom('app.', 'app.a=', 'sentry-release=', 'app.b=%0d%0a', 'app.c=%ED%A0', ''),
    headerText,
    fc.nat(300),
  );
  await fc.assert(
    fc.property(fc.array(member, { maxLength: 80, size: 'max' }), (members) => {
      const baggage = parseBaggage(
        members
          .map(([start, text, count], index) => start.replace('.', `.${index}`) + text.repeat(count))
          .join(),
        ['app.*'],
      );
      expect(baggage.entries.size).toBeLessThanOrEqual(16);
      for (const [key, value] of baggage.entries)
        expect([key.startsWith('app.'), value.length <= 200, /\p{Cc}/u.test(value)]).toEqual([
          true,
          true,
          false,
        ]);
      expect(formatBaggage(baggage)).toMatch(/^[!-~]{0,8192}$/);
    }),
    { ...RUNS, numRuns: 100 },
  );
});

test.for([
  ['optional whitespace', ' a \t= 1 \t, b=2', { a: '1', b: '2' }],
  ['properties', 'a=1;p;q=2', { a: '1' }],
  ['= within a value', 'a=1=2', { a: '1=2' }],
  ['percent-encoding', 'a=%22%2C%20%C3%A9&+', { a: '", é&+' }],
  ['bad UTF-8', 'a=%FF', { a: '\ufffd' }],
  ['the 64th member', `${'x=1,'.repeat(63)}a=1,b=2`, { a: '1' }],
  ['the 8,192nd byte', `x=${'1'.repeat(8186)},a=1,b=2`, { a: '1' }],
])('W3C baggage: %s', ([, header, expected]) => {
  expect(Object.fromEntries(parseBaggage(header, ['a', 'b']).entries)).toEqual(expected);
});
