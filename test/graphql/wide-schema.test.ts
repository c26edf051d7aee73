import { expect, test } from 'vitest';
import { useIsolates } from '../schema/isolates.ts';

const zone = useIsolates();
const listOf = (count, item) => Array.from({ length: count }, (_, index) => item(index));
const SCHEMA = `
enum Colour { ${listOf(250, (index) => `C${index}`).join(' ')} }
type Box { id: ID! colours: [Colour] parts: [Part] }
type Part { k: Int! @id ${listOf(100, (index) => `f${index}: Int! @default(update: { value: "1" })`).join(' ')} }`;

test('an enum value that the option lacks is left to Dgraph, unless it differs only in case', async () => {
  const gateway = (await zone.database(undefined)).isolate({}, { schema: SCHEMA });
  const write = 'mutation ($c: [Colour]) { addBox(input: { colours: $c }) { numUids } }';
  const unknown = listOf(1000, () => 'zz');
  expect((await gateway.graphql(write, { c: unknown })).code).toBeUndefined();
  expect((await gateway.graphql(write, { c: [...unknown, 'c249'] })).message).toBe(
    'In addBox, input[0].colours[1000] must be a value of the enum Colour. Did you mean "C249"?',
  );
});

test('the repair of defaults does not multiply an input by the width of its type without end', async () => {
  const { isolate, dgraph } = await zone.database(undefined);
  const gateway = isolate({}, { schema: SCHEMA });
  const add = (count) =>
    gateway.graphql('mutation ($p: [PartRef]) { addBox(input: [{ parts: $p }]) { numUids } }', {
      p: listOf(count, (k) => ({ k, f0: 0 })),
    });
  await add(200);
  expect(dgraph.calls[0].body.variables.input[0].parts[199]).toMatchObject({ f0: 0, f99: 1 });
  expect((await add(201)).code).toBe('TOO_COSTLY');
});
