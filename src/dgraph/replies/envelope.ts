/** The members of a reply, each as the bytes of its JSON value. */
export interface Members {
  errors?: Uint8Array;
  data?: Uint8Array;
  extensions?: Uint8Array;
}

export class MalformedReply extends Error {}

const KEYS = ['data', 'errors', 'extensions'] as const;
const [QUOTE, BACKSLASH, COMMA, COLON] = [0x22, 0x5c, 0x2c, 0x3a];
const [OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = [0x7b, 0x7d, 0x5b, 0x5d];
// Up to here, checking the structure of a whole reply costs next to nothing.
const ALWAYS_SCANNED_BYTES = 16 * 1024;

/** Splits a complete reply. Of a large one in Dgraph's own shape, only the head and the tail are looked at. */
export function splitWhole(bytes: Uint8Array, tailBytes: number): Members {
  const head = bytes.length > ALWAYS_SCANNED_BYTES ? readHead(bytes) : undefined;
  if (head?.dataStart !== undefined) {
    const tail = readTail(bytes, Math.max(head.dataStart, bytes.length - tailBytes));
    if (tail.members.extensions) {
      return { ...head.members, ...tail.members, data: bytes.subarray(head.dataStart, tail.dataEnd) };
    }
  }
  const whole = scanForward(bytes, false);
  if (!whole) throw new MalformedReply();
  return whole.members;
}

/** Reads the members before `data`. Undefined when the bytes end before `data` begins. */
export function readHead(bytes: Uint8Array): { members: Members; dataStart?: number } | undefined {
  return scanForward(bytes, true);
}

function scanForward(bytes: Uint8Array, stopAtData: boolean): ReturnType<typeof readHead> {
  const members: Members = {};
  let at = skipSpace(bytes, 0);
  let expected = OPEN_BRACE;
  while (at < bytes.length) {
    if (expected === COMMA && bytes[at] === CLOSE_BRACE) {
      if (skipSpace(bytes, at + 1) < bytes.length) throw new MalformedReply();
      return { members };
    }
    if (bytes[at] !== expected) throw new MalformedReply();
    expected = COMMA;

    const keyStart = skipSpace(bytes, at + 1);
    const keyEnd = endOfValue(bytes, keyStart);
    const colon = skipSpace(bytes, keyEnd);
    const valueStart = skipSpace(bytes, colon + 1);
    if (valueStart >= bytes.length) return undefined;
    if (bytes[keyStart] !== QUOTE || bytes[colon] !== COLON) throw new MalformedReply();

    const key = keyBetween(bytes, keyStart + 1, keyEnd - 1);
    if (key === 'data' && stopAtData && bytes[valueStart] === OPEN_BRACE)
      return { members, dataStart: valueStart };
    const valueEnd = endOfValue(bytes, valueStart);
    keep(members, key, bytes.subarray(valueStart, valueEnd));
    at = skipSpace(bytes, valueEnd);
  }
  return undefined;
}

/**
 * Reads the members after `data`, backwards from the closing brace and no further than `floor`. Counting
 * brackets from that end means that a field or string inside `data` can never pass for one of them.
 */
export function readTail(bytes: Uint8Array, floor: number): { members: Members; dataEnd: number } {
  const members: Members = {};
  const close = skipSpaceBack(bytes, bytes.length - 1);
  if (bytes[close] !== CLOSE_BRACE) throw new MalformedReply();

  let last = skipSpaceBack(bytes, close - 1);
  // Once `extensions` is found, the next object is `data` and needs no scan.
  while (!(members.extensions && bytes[last] === CLOSE_BRACE)) {
    const valueStart = startOfValue(bytes, last, floor);
    const colon = skipSpaceBack(bytes, valueStart - 1);
    const keyLast = skipSpaceBack(bytes, colon - 1);
    const keyStart = startOfValue(bytes, keyLast, floor);
    if (valueStart < floor || keyStart < floor) break;
    const comma = skipSpaceBack(bytes, keyStart - 1);
    if (bytes[colon] !== COLON || bytes[keyLast] !== QUOTE || bytes[comma] !== COMMA)
      throw new MalformedReply();

    keep(members, keyBetween(bytes, keyStart + 1, keyLast), bytes.subarray(valueStart, last + 1));
    last = skipSpaceBack(bytes, comma - 1);
  }
  if (bytes[last] !== CLOSE_BRACE) throw new MalformedReply();
  return { members, dataEnd: last + 1 };
}

/** Compared byte by byte, because decoding is a call into the runtime. Undefined for any other key. */
function keyBetween(bytes: Uint8Array, start: number, end: number): keyof Members | undefined {
  const key = KEYS.find(({ length }) => length === end - start);
  for (let at = start; key && at < end; at++) if (bytes[at] !== key.charCodeAt(at - start)) return undefined;
  return key;
}

function keep(members: Members, key: keyof Members | undefined, value: Uint8Array): void {
  if (key) members[key] = value;
}

/** The index after the value at `start`, or the length if the bytes end first. */
function endOfValue(bytes: Uint8Array, start: number): number {
  let depth = 0;
  let at = start;
  for (; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
      if (depth === 0) return at + 1;
    } else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) depth++;
    else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET) {
      if (depth <= 1) return at + depth;
      depth--;
    } else if (depth === 0 && (byte === COMMA || isSpace(byte))) break;
  }
  return at;
}

/** The index at which the value that ends at `last` begins, or one below `floor`. */
function startOfValue(bytes: Uint8Array, last: number, floor: number): number {
  let depth = 0;
  for (let at = last; at >= floor; at--) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      // Inside a string, every quote follows a backslash, and the opening one never does.
      for (at--; at >= floor && !(bytes[at] === QUOTE && bytes[at - 1] !== BACKSLASH); at--);
      if (depth === 0) return at;
    } else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET) depth++;
    else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) {
      if (depth === 0) throw new MalformedReply();
      if (--depth === 0) return at;
    } else if (depth === 0 && (byte === COLON || isSpace(byte))) return at + 1;
  }
  return floor - 1;
}

function isSpace(byte: number | undefined): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09;
}

function skipSpace(bytes: Uint8Array, from: number): number {
  let at = from;
  while (isSpace(bytes[at])) at++;
  return at;
}

function skipSpaceBack(bytes: Uint8Array, from: number): number {
  let at = from;
  while (isSpace(bytes[at])) at--;
  return at;
}
