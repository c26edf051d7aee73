import { GatewayError } from './errors.ts';

/** A number that JavaScript can't hold or would respell. `JSON.stringify` writes its digits unchanged. */
interface ExactNumber {
  readonly rawJSON: string;
}

// JSON source text access is in workerd but not yet in TypeScript's libraries.
const json = JSON as unknown as {
  rawJSON(digits: string): ExactNumber;
  isRawJSON(value: unknown): value is ExactNumber;
};

export const exactNumber = json.rawJSON;

// Every value of an input is asked about, and `isRawJSON` takes far longer than a look at the property.
export const isExactNumber = (value: unknown): value is ExactNumber =>
  typeof value === 'object' && value !== null && 'rawJSON' in value && json.isRawJSON(value);

/** Deeper input would overflow the stack of anything that walks it. */
export const MAX_NESTING = 128;

// A false alarm from inside a string only costs time.
const MAY_LOSE_DIGITS = /(?:^|[:,[])\s*((?:-0|-?\d+[.eE]|-?\d{16})[\d.eE+-]*)/g;
const REMEMBERED_SPELLINGS = 1000;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !isExactNumber(value);
}

export const isEmptyList = (value: unknown) => Array.isArray(value) && value.length === 0;

/** The members of a JSON object. Any other text has none. */
export function parseRecord(text: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) ? value : {};
  } catch {
    return {};
  }
}

/** NaN for anything that is no number. */
export function numberOf(value: unknown): number {
  return typeof value === 'number' ? value : isExactNumber(value) ? Number(value.rawJSON) : Number.NaN;
}

/** Undefined for anything that is no number. */
export function digitsOf(value: unknown): string | undefined {
  return typeof value === 'number' ? String(value) : isExactNumber(value) ? value.rawJSON : undefined;
}

export function numberSpelled(digits: string): number | ExactNumber {
  return String(Number(digits)) === digits ? Number(digits) : exactNumber(digits);
}

/** The values of the operator's code as Dgraph will see them, so that the checks see the same. */
export function toJsonValue(value: unknown): unknown {
  if (typeof value === 'bigint') return exactNumber(String(value));
  if (value instanceof Date) return value.toISOString();
  if (Array.isArray(value)) return value.map(toJsonValue);
  if (!isRecord(value)) return value;
  const present = Object.entries(value).filter(([, item]) => item !== undefined);
  return Object.fromEntries(present.map(([key, item]) => [key, toJsonValue(item)]));
}

/** Like `JSON.stringify`, but a bigint is written as its digits. */
export const stringifyBigInts = (value: unknown) =>
  JSON.stringify(value, (_key, item) => (typeof item === 'bigint' ? exactNumber(String(item)) : item));

/** Like `JSON.parse`, but an integer that a number can't hold is a bigint. */
export function parseBigInts(text: string): unknown {
  const revive = (_key: string, value: unknown, { source = '' }: { source?: string } = {}) =>
    /^-?\d+$/.test(source) && !Number.isSafeInteger(value) ? BigInt(source) : value;
  // A reviver takes many times as long as the parsing.
  return JSON.parse(text, /\d{16}/.test(text) ? revive : undefined);
}

/** Like `JSON.parse`, but every number survives `JSON.stringify` digit for digit. */
export function parseExact(text: string): unknown {
  const parsed = JSON.parse(text);
  // A number that JavaScript wrote needs no care.
  const isRespelled = ([, digits]: RegExpExecArray) => String(Number(digits)) !== digits;
  // `matchAll` compiles a copy of its pattern, which most texts can be spared.
  const needsCare = text.search(MAY_LOSE_DIGITS) >= 0 && text.matchAll(MAY_LOSE_DIGITS).some(isRespelled);
  return needsCare ? readKeepingDigits(text) : parsed;
}

/** Reads text that is known to be JSON. A reviver for `JSON.parse` would take many times as long. */
function readKeepingDigits(text: string): unknown {
  const known = new Map<string, unknown>(Object.entries({ true: true, false: false, null: null }));
  let at = 0;

  /** Moves to the next value or closing bracket, and gives its first character. */
  function peek(): string | undefined {
    while (text.charCodeAt(at) <= 0x20 || text[at] === ',' || text[at] === ':') at++;
    return text[at];
  }

  function readString(): string {
    const start = at;
    for (at++; text[at] !== '"'; at++) if (text[at] === '\\') at++;
    return JSON.parse(text.slice(start, ++at));
  }

  function readWord(): unknown {
    const start = at;
    while (text.charCodeAt(at) > 0x20 && text[at] !== ',' && text[at] !== ']' && text[at] !== '}') at++;
    const word = text.slice(start, at);
    let value = known.get(word);
    if (value !== undefined) return value;
    value = numberSpelled(word);
    if (known.size < REMEMBERED_SPELLINGS) known.set(word, value);
    return value;
  }

  function read(): unknown {
    const first = peek();
    if (first === '"') return readString();
    if (first !== '[' && first !== '{') return readWord();
    const items: unknown[] = [];
    for (at++; peek() !== (first === '[' ? ']' : '}'); )
      items.push(first === '[' ? read() : [read(), read()]);
    at++;
    return first === '[' ? items : Object.fromEntries(items as [string, unknown][]);
  }
  return read();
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
