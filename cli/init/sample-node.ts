import type { Schema } from '../../src/internal.ts';

/** By a number, which keeps two keys from being equal. */
const SAMPLES: Record<string, (number: number) => string> = {
  String: (number) => `"example ${number}"`,
  Int: String,
  Int64: String,
  Float: String,
  Boolean: () => 'false',
  DateTime: () => '"2030-01-01T00:00:00Z"',
  PointRef: () => '{ latitude: 0, longitude: 0 }',
};

/** The input that adds a node with only its required fields. Undefined if one of them has no obvious value. */
export function sampleNode(schema: Schema, root: string, firstNumber = 1): string | undefined {
  let number = firstNumber;
  const nodeOf = (type: string, above: string[], inverse?: string): string | undefined => {
    const input = schema.input(`Add${type}Input`);
    if (!input || above.includes(type)) return undefined;
    const entries = [];
    for (const [name, ref] of input.fields ?? []) {
      if (!ref.isRequired || name === inverse) continue;
      const field = schema.type(type)?.fields[name];
      const value =
        SAMPLES[ref.name]?.(number++) ??
        schema.type(ref.name)?.values?.[0] ??
        (field && nodeOf(field.type, [...above, type], field.inverse));
      if (!value) return undefined;
      entries.push(`${name}: ${ref.item ? `[${value}]` : value}`);
    }
    // Dgraph takes an empty object inside another for a faulty reference.
    return entries.length > 0 || above.length === 0 ? `{ ${entries.join(', ')} }` : undefined;
  };
  return nodeOf(root, []);
}
