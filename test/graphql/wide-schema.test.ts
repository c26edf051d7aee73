import { expect, test } from 'vitest';
import { useIsolates } from '../schema/isolates.ts';

const zone = useIsolates();
const listOf = (count, item) => Array.from({ length: count }, (_, index) => item(index));
const SCHEMA = `
enum Colour { ${listOf(250, (index) => `C${index}`).join(' ')} }
type Box { id: ID! colours: [Colour] parts: [Part] }
type Part { k: Int! @id ${listOf(200, (index) => `f${index}: Int! @default(update: { value: "1" })`).join(' ')} }`;

test('a write without a guard is refused before its values are looked at', async () => {
  const { isolate } = await zone.database(SCHEMA);
  const write = 'mutation ($c: [Colour]) { addBox(input: { colours: $c }) { numUids } }';
  const variables = { c: [...listOf(1000, () => 'zz'), 'c249'] };
  expect((await isolate().graphql(write, variables)).message).toContain('must be spelled "C249"');
  const closed = isolate({ ALLOW_UNGUARDED_MUTATIONS: 'false' });
  expect((await closed.graphql(write, variables)).code).toBe('UNGUARDED_MUTATION');
});

test('the repair of defaults does not multiply an input by the width of its type without end', async () => {
  const { isolate, dgraph } = await zone.database(SCHEMA);
  const gateway = isolate();
  const add = (count) =>
    gateway.graphql('mutation ($p: [PartRef]) { addBox(input: [{ parts: $p }]) { numUids } }', {
      p: listOf(count, (k) => ({ k, f0: 0 })),
    });
  await add(100);
  expect(dgraph.calls[0].body.variables.p[99]).toMatchObject({ f0: 0, f199: 1 });
  expect((await add(101)).code).toBe('TOO_COSTLY');
});
