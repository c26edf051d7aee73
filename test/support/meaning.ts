import { Kind, parse, print, visit } from 'graphql';

/**
 * What a request asks, on one line and with its variables written out. It is the same for a caller's document and
 * for the gateway's print of it. An enum value shows as a text, and a variable that is left out as `$`.
 */
export function meaningOf({ query, variables = {} }) {
  const writtenOut = visit(parse(query), {
    VariableDefinition: () => null,
    Variable: ({ name }) => ({ kind: Kind.INT, value: literalOf(variables[name.value]) }),
    EnumValue: ({ value }) => ({ kind: Kind.STRING, value }),
  });
  return print(writtenOut).replace(/\s*\n\s*/g, ' ');
}

/** The meaning of a call to the mock, with every digit of its numbers. */
export function meaningOfCall({ text }) {
  const keepDigits = (_key, value, { source }) => (typeof value === 'number' ? JSON.rawJSON(source) : value);
  return meaningOf(JSON.parse(text, keepDigits));
}

function literalOf(value) {
  if (Array.isArray(value)) return `[${value.map(literalOf).join(', ')}]`;
  if (typeof value !== 'object' || value === null || JSON.isRawJSON(value))
    return JSON.stringify(value) ?? '$';
  const fields = Object.entries(value).map(([name, item]) => `${name}: ${literalOf(item)}`);
  return fields.length > 0 ? `{ ${fields.join(', ')} }` : '{  }';
}
