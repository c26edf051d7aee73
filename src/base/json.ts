import { GatewayError } from './errors.ts';

/** A number that JavaScript can't hold or would respell. `JSON.stringify` writes its digits unchanged. */
interface ExactNumber {
  readonly rawJSON: string;
}

// JSON source text access is in workerd but not yet in TypeScript's libraries.
const json = JSON as unknown as {
  parse(
    text: string,
    reviver: (key: string, value: unknown, context: { source: string }) => unknown,
  ): unknown;
  rawJSON(digits: string): ExactNumber;
  isRawJSON(value: unknown): value is ExactNumber;
};

export const exactNumber = json.rawJSON;
export const isExactNumber = json.isRawJSON;

/** Deeper input would overflow the stack of anything that walks it. */
export const MAX_NESTING = 128;

// A false alarm from inside a string only costs time.
const MAY_LOSE_DIGITS = /(?:^|[:,[])\s*((?:-0|-?\d+[.eE]|-?\d{16})[\d.eE+-]*)/g;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !isExactNumber(value);
}

/** Like `JSON.parse`, but every number survives `JSON.stringify` digit for digit. */
export function parseExact(text: string): unknown {
  // A reviver makes parsing several times slower, and a number that JavaScript wrote needs none.
  const isRespelled = ([, digits]: RegExpExecArray) => String(Number(digits)) !== digits;
  if (!text.matchAll(MAY_LOSE_DIGITS).some(isRespelled)) return JSON.parse(text);
  return json.parse(text, (_key, value, { source }) =>
    typeof value === 'number' && String(value) !== source ? exactNumber(source) : value,
  );
}

/** Parses JSON that a caller sent. `what` names it in the refusal. */
export function parseCallerJson(text: string, what: string): unknown {
  if (nestsTooDeeply(text)) {
    throw new GatewayError('BAD_REQUEST', `${what} is JSON nested more than ${MAX_NESTING} levels deep.`);
  }
  try {
    return parseExact(text);
  } catch (error) {
    throw new GatewayError('BAD_REQUEST', `${what} is not valid JSON: ${(error as Error).message}`);
  }
}

function nestsTooDeeply(text: string): boolean {
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (inString) {
      if (char === '\\') at++;
      else if (char === '"') inString = false;
    } else if (char === '"') inString = true;
    else if (char === '}' || char === ']') depth--;
    else if ((char === '{' || char === '[') && ++depth > MAX_NESTING) return true;
  }
  return false;
}
