// `init` runs before it has installed a recent Node. These are what the gateway's reading of a schema and of
// settings needs, and Node 20 lacks.
import { createRequire } from 'node:module';

function supply(target: object, name: string, value: unknown): void {
  if (!(name in target)) Object.defineProperty(target, name, { value, writable: true, configurable: true });
}

supply(Map, 'groupBy', <Item, Key>(items: Iterable<Item>, keyOf: (item: Item, index: number) => Key) => {
  const groups = new Map<Key, Item[]>();
  for (const [index, item] of [...items].entries()) {
    const key = keyOf(item, index);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
});
supply(Set.prototype, 'union', function <Item>(this: Set<Item>, other: Set<Item>) {
  return new Set([...this, ...other]);
});
supply(URL, 'parse', (text: string) => (URL.canParse(text) ? new URL(text) : null));
supply(process, 'getBuiltinModule', createRequire(import.meta.url));
