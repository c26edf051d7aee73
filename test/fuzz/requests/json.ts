import { Kind, type ObjectValueNode, type ValueNode } from 'graphql';

// JSON is held as GraphQL's own nodes, so that literals and variables get one treatment and numbers keep their digits.

export type Entry = [name: string, value: ValueNode];

export const nameNode = (value: string) => ({ kind: Kind.NAME, value }) as const;
export const textNode = (value: string): ValueNode => ({ kind: Kind.STRING, value });
export const listNode = (values: readonly ValueNode[]): ValueNode => ({ kind: Kind.LIST, values });
export const objectNode = (entries: Entry[]): ObjectValueNode => ({
  kind: Kind.OBJECT,
  fields: entries.map(([name, value]) => ({ kind: Kind.OBJECT_FIELD, name: nameNode(name), value })),
});

export const entriesOf = (node: ValueNode): Entry[] =>
  node.kind === Kind.OBJECT ? node.fields.map(({ name, value }) => [name.value, value]) : [];

export function fromJson(json: string): ValueNode {
  return JSON.parse(json, (_key, value, context?: { source: string }): ValueNode => {
    if (value === null) return { kind: Kind.NULL };
    if (Array.isArray(value)) return listNode(value);
    if (typeof value === 'object') return objectNode(Object.entries(value));
    if (typeof value === 'string') return textNode(value);
    if (typeof value === 'boolean') return { kind: Kind.BOOLEAN, value };
    const digits = context?.source ?? '';
    return { kind: /[.e]/i.test(digits) ? Kind.FLOAT : Kind.INT, value: digits };
  });
}

export function toJson(node: ValueNode): string {
  if (node.kind === Kind.NULL || node.kind === Kind.VARIABLE) return 'null';
  if (node.kind === Kind.LIST) return `[${node.values.map(toJson)}]`;
  if (node.kind === Kind.OBJECT)
    return `{${entriesOf(node).map(([name, value]) => `"${name}":${toJson(value)}`)}}`;
  return node.kind === Kind.STRING || node.kind === Kind.ENUM
    ? JSON.stringify(node.value)
    : String(node.value);
}
