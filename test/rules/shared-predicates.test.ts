import { expect, test } from 'vitest';
import { useIsolates } from '../schema/isolates.ts';
import { OK } from '../support/mock-dgraph.ts';

const zone = useIsolates();

test('types that share a predicate make a model that grows as they do, and each obeys the rules of all', async () => {
  const sizes = [];
  for (const count of [250, 500]) {
    const names = Array.from({ length: count }, (_, index) => `T${index}`);
    const { isolate } = await zone.database(
      names.map((name) => `type ${name} { id: ID! name: String @dgraph(pred: "name") }`).join('\n'),
    );
    const gateway = isolate({}, { rules: { T7: { fields: { name: { read: 'nobody' } } } } });
    const refused = await gateway.graphql(`{ query${names.at(-1)} { name } }`);
    expect(refused.message).toContain('rule T7.name.read');
    expect((await gateway.graphql('{ queryT8 { id } }')).text).toBe(OK);
    const stored = async () => (await zone.worker.request('/controls')).json.models;
    await expect.poll(stored).toHaveLength(sizes.length + 1);
    sizes.push((await stored()).at(-1).length);
  }
  expect(sizes[1] / sizes[0]).toBeLessThan(2.1);
});
