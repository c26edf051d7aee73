import * as z from 'zod/mini';

/** The values of a table of settings, once they are parsed. */
export type ValuesOf<Table extends z.core.$ZodShape> = Readonly<z.infer<z.ZodMiniObject<Table>>>;

// Messages say what is expected and never what was found, because a value may be a secret.
export function setting<T>(expected: string, parse: (text: string) => T | undefined) {
  return z.pipe(
    z.string(),
    z.transform((text: string, context): T => {
      const value = parse(text);
      if (value !== undefined) return value;
      context.issues.push({ code: 'custom', message: `must be ${expected}`, input: undefined });
      return z.NEVER;
    }),
  );
}

export function list<T>(expected: string, parse: (item: string) => T | undefined, fallback: T[] = []) {
  const parseItems = (text: string): T[] | undefined => {
    const items = text.split(',').flatMap((item) => (item.trim() ? [parse(item.trim())] : []));
    return items.includes(undefined) ? undefined : (items as T[]);
  };
  return z._default(setting(`a comma-separated list of ${expected}`, parseItems), fallback);
}

export function integer(fallback: number, least = 1) {
  const parse = (text: string) => (/^\d{1,9}$/.test(text) && +text >= least ? +text : undefined);
  return z._default(setting(`a whole number from ${least} to 999999999`, parse), fallback);
}

export function parseFlag(text: string): boolean | undefined {
  return /^(true|1|yes|on)$/i.test(text) ? true : /^(false|0|no|off)$/i.test(text) ? false : undefined;
}

export function flag(fallback: boolean) {
  return z._default(setting('true or false', parseFlag), fallback);
}

export const matching = (pattern: RegExp) => (text: string) => (pattern.test(text) ? text : undefined);
export const headerName = (text: string) => matching(/^[\w!#$%&'*+.^`|~-]+$/)(text)?.toLowerCase();

export function httpUrl(text: string): URL | undefined {
  const url = URL.parse(text);
  return url && /^https?:$/.test(url.protocol) && !url.username && !url.password ? url : undefined;
}

export const optionalText = z.optional(z.string());
