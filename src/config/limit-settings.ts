import { flag, integer, list, matching, parseFlag, setting, type ValuesOf } from './setting-kinds.ts';

function oneOf<const Word extends string>(text: string, ...words: Word[]): Word | undefined {
  return words.find((word) => word === text.toLowerCase());
}

export const LIMIT_SETTINGS = {
  MAX_BODY_BYTES: integer(2 * 1024 * 1024),
  MAX_DEPTH: integer(15),
  MAX_ALIASES: integer(50, 0),
  MAX_TOKENS: integer(15_000),
  MAX_COST: integer(1_000_000),
  MAX_BATCH: integer(10, 0),
  UNBOUNDED_LIST_SIZE: integer(100),
  LIST_FIELDS: list('field names', matching(/^\w+$/)),
  ALLOW_INTROSPECTION: flag(true),
  ALLOW_MUTATIONS: flag(true),
  ALLOW_UNFILTERED_MUTATIONS: setting(
    'true, false or literal',
    (text) => parseFlag(text) ?? oneOf(text, 'literal'),
    false,
  ),
  ALLOW_UNGUARDED_MUTATIONS: flag(true),
  ALLOW_INCOMPLETE_WRITES: flag(false),
  LIMITS_MODE: setting('enforce or report', (text) => oneOf(text, 'enforce', 'report'), 'enforce'),
};

export type LimitSettings = ValuesOf<typeof LIMIT_SETTINGS>;
