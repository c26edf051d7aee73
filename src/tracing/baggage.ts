export interface Baggage {
  /** Allow-listed entries. */
  entries: Map<string, string>;
  /** Sentry's dynamic sampling context, without the `sentry-` prefix. */
  sampling: Record<string, string>;
}

// The first two are the least that the W3C asks a receiver to accept. Sentry cuts a tag at 200 characters.
const MAX_HEADER_LENGTH = 8192;
const MAX_MEMBERS = 64;
const MAX_ENTRIES = 16;
const MAX_VALUE_LENGTH = 200;
const KEY = /^[\w.:-]{1,64}$/;
const NEEDS_NO_DECODING = /^[\w.-]*$/;
const SAMPLING_KEYS = new Map(
  'trace_id public_key org_id release environment transaction replay_id sampled sample_rate sample_rand'
    .split(' ')
    .map((key) => [`sentry-${key}`, key]),
);

/** Reads what it can: a malformed member or an oversized header loses only itself or its tail. */
export function parseBaggage(header: string | null, allowedKeys: readonly string[]): Baggage {
  const baggage: Baggage = { entries: new Map(), sampling: {} };
  if (!header) return baggage;

  const end = header.length > MAX_HEADER_LENGTH ? header.lastIndexOf(',', MAX_HEADER_LENGTH) : header.length;
  for (const member of header.substring(0, end).split(',', MAX_MEMBERS)) {
    const properties = member.indexOf(';');
    const pair = properties < 0 ? member : member.slice(0, properties);
    const equals = pair.indexOf('=');
    const key = pair.substring(0, equals).trim();
    const samplingKey = SAMPLING_KEYS.get(key);
    if (samplingKey) {
      baggage.sampling[samplingKey] = decodeValue(pair.slice(equals + 1));
    } else if (baggage.entries.size < MAX_ENTRIES && isAllowed(key, allowedKeys)) {
      baggage.entries.set(key, decodeValue(pair.slice(equals + 1)));
    }
  }
  return baggage;
}

export function formatBaggage({ entries, sampling }: Baggage): string {
  let header = '';
  const add = (key: string, value: string) => {
    const member = `${header && ','}${key}=${encodeURIComponent(value)}`;
    if (header.length + member.length <= MAX_HEADER_LENGTH) header += member;
  };
  for (const key in sampling) add(`sentry-${key}`, sampling[key] as string);
  for (const [key, value] of entries) add(key, value);
  return header;
}

/** The Boolean `flag.<name>` entries. */
export function featureFlags({ entries }: Baggage): { flag: string; result: boolean }[] {
  return [...entries]
    .filter(([key, value]) => /^flag\../.test(key) && (value === 'true' || value === 'false'))
    .map(([key, value]) => ({ flag: key.slice('flag.'.length), result: value === 'true' }));
}

function isAllowed(key: string, patterns: readonly string[]): boolean {
  if (!KEY.test(key) || key.startsWith('sentry-')) return false;
  return patterns.some((pattern) =>
    pattern.endsWith('*') ? key.startsWith(pattern.slice(0, -1)) : key === pattern,
  );
}

function decodeValue(encoded: string): string {
  if (encoded.length <= MAX_VALUE_LENGTH && NEEDS_NO_DECODING.test(encoded)) return encoded;
  let value = encoded.trim();
  if (value.includes('%')) {
    // Unlike decodeURIComponent, this replaces bad UTF-8 as the W3C asks, instead of throwing.
    value = new URLSearchParams(`v=${value.replace(/[+&]/g, encodeURIComponent)}`).get('v') ?? '';
  }
  return value
    .slice(0, MAX_VALUE_LENGTH)
    .replace(/\p{Cc}/gu, ' ')
    .toWellFormed();
}
