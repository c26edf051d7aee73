const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };

/** Integers past 2^53 become bigints. */
export function parseJson(text: string): unknown {
  return JSON.parse(text, (_key, value, { source = '' }: { source?: string } = {}) =>
    /^-?\d+$/.test(source) && !Number.isSafeInteger(value) ? BigInt(source) : value,
  );
}

/** Bigints are written bare, as Dgraph writes Int64. */
export function stringifyJson(value: unknown): string {
  return JSON.stringify(value, (_key, item) => (typeof item === 'bigint' ? rawJSON(String(item)) : item));
}
