import { DATES, WORDS } from '../seed.ts';

// Values are JSON text, so that a number keeps its spelling.
const texts = (...values: string[]) => values.map((value) => JSON.stringify(value));
const numbers = (list: string) => list.split(' ');

export const ORDINARY: Record<string, string[]> = {
  String: texts(...WORDS, 'post 1', 'password'),
  Int: numbers('1 2 3 5 20'),
  Int64: [...numbers('1 2 1099511627776 9007199254740993'), ...texts('7')],
  Float: numbers('0.5 1 1.0 2.25 3'),
  Boolean: ['true', 'false'],
  ID: texts('outside 1', 'outside 2', 'outside 3'),
  Password: texts('password'),
  DateTime: texts(...DATES, '2021-06-01'),
};

/** Few enough that a key is often taken, in whichever type. */
export const KEYS: Record<string, string[]> = {
  String: texts(...WORDS, ...'abcdefgh'),
  Int: numbers('1 2 3 4 5 6 7 8 9 10 11 12'),
  Int64: [...numbers('1 2 3 4 5 6 7 8 9 10 9007199254740993'), ...texts('7')],
};

/** Ordinary values for the fields and arguments whose type alone doesn't say what fits. */
export const ORDINARY_BY_NAME = new Map([
  ['regexp', texts('/fox/', '/^red.*/i', '/post 1/')],
  ['distance', numbers('1000 200000.5')],
]);

/** What clients slip in: empty, zero, negative, huge, or of another type. */
export const AWKWARD: Record<string, string[]> = {
  String: texts(
    ...[
      '',
      ' ',
      '*',
      '_STAR_ALL',
      'the',
      '0',
      'null',
      '[]',
      '[1, 2]',
      '[NaN]',
      'uid(x)',
      'val(x)',
      'uid(0x1)',
    ],
    ...['val(', '_:a', '$a', '"', '\\', '\n', '\u0000', '\u007f', '\u00ad', '\u2028', 'é😀', '\u{e0001}'],
    ...['//', '/./', '/(/', '/a/x', '/\\//', '/a{999}/', '/[^\\s\\S]/', '/\\pL+/', '/a|/', '/\n/'],
    ...['x'.repeat(300), 'y'.repeat(70_000), 'Transaction conflict'],
  ),
  Int: [...numbers('0 -0 -1 -2 -30 1000 2147483647 -2147483648 2147483648 1.0 1e3'), ...texts('', '1')],
  Int64: [
    ...numbers('0 -1 9223372036854775807 -9223372036854775808 9223372036854775808 1.5'),
    ...texts('', '+1', '007', '0x1'),
  ],
  Float: [
    ...numbers('0 -0 0.0 -1 90 -90 91 180 -180 181 360 1e-320 1e-46 1e21 3e38 1e39 -1e308 1e308 1e999'),
    '99999999999999999999',
    ...texts('', '1.5', 'NaN', 'Inf', '-Infinity', '1,5', '1) OR has(a', '0x10'),
  ],
  Boolean: ['0', '"true"'],
  DateTime: [
    ...texts('', '0', 'now', '2020', '0000-01-01T00:00:00Z', '9999-12-31T23:59:59-23:59', '2021-02-30'),
    ...texts('Invalid Date', '2020-01-01T00:00:00+24:00', '2020-01-01T00:00:00.0000000001Z', '[1]'),
    ...numbers('0 -1 1700000000000 1.5 1e30 99999999999999999999 true [] {} ["2020"]'),
  ],
  ID: [
    ...texts(
      '',
      ' ',
      '0',
      '0x0',
      '-1',
      'undefined',
      '0xffffffffffffffff',
      '0x10000000000000000',
      '0xfffffff',
    ),
    ...numbers('0 -1 1.5 true {} []'),
  ],
};
