export interface Setting<Value> {
  /** What a wrong one must be instead. A message never says what was found, because a value may be a secret. */
  expected: string;
  /** Undefined for a wrong text. */
  parse(text: string): Value | undefined;
  fallback: Value;
}

/** The values of a table of settings, once they are parsed. */
export type ValuesOf<Table extends Record<string, Setting<unknown>>> = {
  readonly [Name in keyof Table]: Table[Name]['fallback'];
};

export function setting<T>(
  expected: string,
  parse: (text: string) => T | undefined,
  fallback: NoInfer<T>,
): Setting<T> {
  return { expected, parse, fallback };
}

export function optional<T>(expected: string, parse: (text: string) => T | undefined) {
  return setting<T | undefined>(expected, parse, undefined);
}

export function list<T>(expected: string, parse: (item: string) => T | undefined, fallback: T[] = []) {
  const parseItems = (text: string): T[] | undefined => {
    const items = text.split(',').flatMap((item) => (item.trim() ? [parse(item.trim())] : []));
    return items.includes(undefined) ? undefined : (items as T[]);
  };
  return setting(`a comma-separated list of ${expected}`, parseItems, fallback);
}

export function integer(fallback: number, least = 1) {
  const parse = (text: string) => (/^\d{1,9}$/.test(text) && +text >= least ? +text : undefined);
  return setting(`a whole number from ${least} to 999999999`, parse, fallback);
}

export function parseFlag(text: string): boolean | undefined {
  return /^(true|1|yes|on)$/i.test(text) ? true : /^(false|0|no|off)$/i.test(text) ? false : undefined;
}

export function flag(fallback: boolean) {
  return setting('true or false', parseFlag, fallback);
}

export const matching = (pattern: RegExp) => (text: string) => (pattern.test(text) ? text : undefined);
export const headerName = (text: string) => matching(/^[\w!#$%&'*+.^`|~-]+$/)(text)?.toLowerCase();

export function httpUrl(text: string): URL | undefined {
  const url = URL.parse(text);
  return url && /^https?:$/.test(url.protocol) && !url.username && !url.password ? url : undefined;
}

export const optionalText = optional('text', String);
