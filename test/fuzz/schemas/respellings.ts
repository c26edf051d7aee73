import type { Random } from '../random.ts';

// A string or a comment stays whole, so no edit can make a URL of its own.
const TOKEN = /"""[\s\S]*?"""|"(?:[^"\\\n]|\\.)*"|#.*\n?|\w+|\S/g;

/** What may stand between any two tokens without changing the meaning. */
const FILLERS = [
  ',',
  ',,',
  '\t',
  '\r',
  '\r\n',
  '\ufeff',
  '# }\n',
  '#\n',
  '# "\n',
  '# é😀\u007f\n',
  '# """\r',
];

/** What GraphQL's grammar forbids in most places, and Dgraph's parser takes in some. */
const ODDITIES = [
  ...[
    '{}',
    '()',
    '[]',
    '&',
    '|',
    '!',
    '=',
    ':',
    '@',
    '$a',
    '...',
    '= 1',
    '= $a',
    '= {}',
    '(a: Int)',
    '(a: Int = $b)',
  ],
  ...[
    'true',
    'false',
    'null',
    'on',
    'type',
    'extend',
    'implements',
    'repeatable',
    'query',
    'schema',
    '__a',
    '_',
  ],
  ...['1', '-0', '01', '1.', '1e', '1a', '1.5.5', '0x1', '""', '"a" "b"', '""""""', '"""\\""""""', '"\t"'],
  ...['"\\ud800"', '"\\ud83d\\ude00"', '"\\u{1f600}"', '"\\x"', '"\\/"', '"\\u12"', '"\u007f"', '"\u2028"'],
  ...['@deprecated', '@deprecated()', '@deprecated(reason: $a)', '@search(by: [])', '@generate(query: {})'],
  ...[
    '@default(add: { value: 1 })',
    '@default(add: { value: true })',
    '@default',
    '@auth',
    '@auth(query: {})',
  ],
  ...[
    '@dgraph',
    '@dgraph(pred: a)',
    '@id(interface: null)',
    '@remote',
    '@cascade',
    '\u0000',
    '\u00a0',
    '\u000c',
  ],
  ...[
    'scalar Odd',
    'enum Odd { true null }',
    'enum Odd',
    'enum Odd {}',
    'input Odd {}',
    'input Odd',
    'union Odd',
  ],
  ...[
    'type Odd',
    'interface Odd {}',
    'extend enum Odd { A }',
    'extend schema {}',
    'schema {}',
    'extend type Odd',
  ],
  ...['directive @odd on FIELD', 'directive @odd() on | OBJECT', '{ a }', 'fragment F on Odd { a }'],
];

export interface Respelling {
  sdl: string;
  /** Whether it must give the same model as the original. */
  keepsMeaning: boolean;
  /** The tokens around each edit. */
  edits: string[];
}

/** The schema with a few random edits of its tokens. Dgraph refuses most of those that change the meaning. */
export function respell(random: Random, sdl: string): Respelling {
  const tokens: string[] = sdl.match(TOKEN) ?? [];
  const keepsMeaning = random.chance(0.15);
  const edits = Array.from({ length: keepsMeaning ? 5 : 1 }, () => {
    const index = random.below(tokens.length + 1);
    const [token = '', odd] = [tokens[index], random.pick(ODDITIES)];
    const replacements = keepsMeaning
      ? [`${random.pick(FILLERS)}${token}`]
      : [`${odd} ${token}`, `${odd} ${token}`, `${token} ${odd}`, odd, '', `${token} ${token}`];
    tokens[index] = random.pick(replacements);
    return tokens.slice(Math.max(0, index - 4), index + 4).join(' ');
  });
  return {
    sdl: tokens
      .join(' ')
      .replaceAll('\n #', '\n#')
      .replace(/ (# Dgraph\.)/g, '\n$1'),
    keepsMeaning,
    edits,
  };
}
