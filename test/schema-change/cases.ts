/** In every text, `_` stands for a number that keeps the names of one case apart from those of the others. */
const type = (field, directives = '') => `type T_ ${directives} { id: ID! k: Int ${field} }`;
const adding = (values) =>
  `addT_(input: [${values.map((f) => (f ? `{ k: 1, f: ${f} }` : '{ k: 1 }'))}]) { numUids }`;
const POINT = '{ longitude: 1, latitude: 2 }';
const OTHERS = 'type A_ { id: ID! n: Int } type B_ { id: ID! m: Int }';
const INTERFACE = 'interface I_ { id: ID! f: String }';

/** The field `f` gets another type. An empty value is a node without one. */
const retyped = (from, values, to, found = [], more = {}) => ({
  name: `${from} with ${values.map((value) => value || 'nothing').join(', ') || 'no nodes'} becomes ${to}`,
  before: type(`f: ${from}`),
  data: adding(values),
  after: type(`f: ${to}`),
  found,
  ...more,
});
const changed = (name, before, data, after, found = [], more = {}) => ({
  name,
  before,
  data,
  after,
  found,
  ...more,
});

const withEnum = (field, values) => `${type(`f: ${field}`)} enum E_ { ${values} }`;
const withOthers = (field, more = '') => `${type(`f: ${field}`)} ${OTHERS} ${more}`;
const withBack = (field, back) => `${type(`f: ${field}`)} type A_ { id: ID! n: Int ${back} }`;
const withMembers = (field) =>
  `interface I_ { id: ID! f: ${field} } type T_ implements I_ { k: Int } type A_ implements I_ { n: Int }`;
const withLanguage = (fields) =>
  type(fields.replace('en', 'en: String @dgraph(pred: "T_.f@en")').replace('plain', 'f: String'));
const FOR_ADMINS = '@auth(query: { rule: "{ $role: { eq: \\"admin\\" } }" })';
/** The type has a rule, and leaves an interface whose other member has `directives`. */
const leaving = (name, directives, found, more) => {
  const rest = `${INTERFACE} type A_ implements I_ ${directives} { n: Int }`;
  const after = `${rest} ${type('f: String @dgraph(pred: "I_.f")', FOR_ADMINS)}`;
  return changed(name, `${rest} type T_ implements I_ ${FOR_ADMINS} { k: Int }`, ONE, after, found, more);
};
const SILENT = '@generate(query: { get: false, query: false })';
const [ONE, TWO] = [adding(['"a"']), adding(['"a"', ''])];
const LINKED = adding(['{ n: 1 }', '{ n: 2 }', '']);
const IN_BOTH = `${ONE} addA_(input: [{ f: "a" }]) { numUids }`;
const MIXED = adding(['[{ a_Ref: { n: 1 } }, { b_Ref: { m: 1 } }]', '[{ a_Ref: { n: 2 } }]']);
const IN_ENGLISH = 'addT_(input: [{ en: "a" }, { f: "b" }]) { numUids }';

/**
 * `found` has the place and the number of nodes of each breaking change. `fails` is a read that Dgraph then answers with
 * an error, and `reads` a read with its answer. `remedy` is a part of the first remedy. With `isMended`, the backfill in
 * each remedy is run first, and the reads are of what that leaves.
 */
export const CASES = [
  // Required fields
  changed('a required field is added', type(''), adding(['', '']), type('f: Int!'), ['T_.f 2'], {
    fails: '{ queryT_ { f } }',
  }),
  changed('a required field is added to an empty type', type(''), '', type('f: Int!')),
  changed('an optional field is added', type(''), adding(['']), type('f: Int')),
  retyped('String', ['"a"', ''], 'String! @default(add: { value: "x" })', ['T_.f 1'], {
    fails: '{ queryT_ { f } }',
  }),
  retyped('String', ['"a"', '""'], 'String!'),
  retyped('String!', ['"a"'], 'String'),
  retyped('[String]', [''], '[String!]!', [], { reads: ['{ queryT_ { f } }', [{ f: [] }]] }),
  retyped('[T_]', [''], '[T_!]!', [], { reads: ['{ queryT_ { f { k } } }', [{ f: [] }]] }),
  retyped('[Float!] @embedding', [''], '[Float!]! @embedding', [], {
    reads: ['{ queryT_ { f } }', [{ f: [] }]],
  }),
  retyped('String', ['"a"', ''], 'String! @default(add: { value: "it\'s \\"x\\"" })', ['T_.f 1'], {
    isMended: true,
    reads: ['{ queryT_(order: { asc: f }) { f } }', [{ f: 'a' }, { f: 'it\'s "x"' }]],
  }),
  ...[
    ['Int', '0'],
    ['Float', '0'],
    ['Boolean', false],
    ['DateTime', '1970-01-01T00:00:00Z'],
    ['E_', 'X'],
  ].map(([name, f]) =>
    changed(
      `a required ${name} is added and filled`,
      type(''),
      adding(['']),
      withEnum(`${name}! @search`, 'X Y'),
      ['T_.f 1'],
      { isMended: true, reads: ['{ queryT_ { f } }', [{ f }]] },
    ),
  ),
  ...['Point', 'Polygon', 'MultiPolygon'].map((name) =>
    changed(
      `a required ${name} is added and filled`,
      type(''),
      adding(['']),
      type(`f: ${name}!`),
      ['T_.f 1'],
      { isMended: true, reads: ['{ queryT_ { f { __typename } } }', [{ f: { __typename: name } }]] },
    ),
  ),
  changed(
    'a required edge is added',
    withBack('Int', ''),
    adding(['']),
    withBack('Int g: A_!', ''),
    ['T_.g 1'],
    { remedy: 'without its "!" first', fails: '{ queryT_ { g { n } } }' },
  ),
  changed(
    'an edge with an inverse is made required',
    withBack('A_ @hasInverse(field: g)', 'g: [T_]'),
    adding(['{ n: 1 }', '']),
    withBack('A_! @hasInverse(field: g)', 'g: [T_]'),
    ['T_.f 1'],
    {
      isMended: true,
      reads: ['{ queryA_ { g { f { n } } } }', [{ g: [{ f: { n: '1' } }, { f: { n: '1' } }] }]],
    },
  ),
  changed("an interface's field is made required", withMembers('String'), TWO, withMembers('String!'), [
    'T_.f 1',
  ]),

  // Names and places
  changed(
    'a required field is renamed',
    type('f: Int!'),
    adding(['1']),
    type('g: Int!'),
    ['T_.f 1', 'T_.g 1'],
    { hasNoBackfill: true },
  ),
  changed('a field is renamed', type('f: String'), TWO, type('g: String'), ['T_.f 1'], {
    remedy: 'give T_.g @dgraph(pred: "T_.f")',
    reads: ['{ queryT_ { g } }', [{ g: null }, { g: null }]],
  }),
  changed(
    'a field is renamed, and keeps its predicate',
    type('f: String!'),
    ONE,
    type('g: String! @dgraph(pred: "T_.f")'),
    [],
    { reads: ['{ queryT_ { g } }', [{ g: 'a' }]] },
  ),
  changed('a field is removed', type('f: [String]'), adding(['["a", "b"]']), type(''), ['T_.f 1']),
  changed('a field without values is removed', type('f: String'), adding(['']), type('')),
  changed('the ID is removed', type('f: String'), ONE, 'type T_ { k: Int f: String }'),
  retyped('String', ['"a"'], 'String @dgraph(pred: "other_")', ['T_.f 1'], {
    remedy: 'give T_.f @dgraph(pred: "T_.f")',
  }),
  retyped('String @dgraph(pred: "<http://example.org/größe_>")', ['"a"'], 'String', ['T_.f 1']),
  retyped('String', ['"a"'], 'String @lambda', ['T_.f 1'], { remedy: 'no longer stored' }),
  retyped('String', ['"a"'], 'String @custom(http: { url: "http://127.0.0.1:1/$id", method: GET })', [
    'T_.f 1',
  ]),
  changed('a type is renamed', type('f: String'), TWO, 'type U_ { id: ID! k: Int f: String }', ['T_ 2'], {
    remedy: 'give U_ @dgraph(type: "T_")',
    reads: ['{ queryU_ { f } }', []],
  }),
  changed(
    'a type is renamed, and keeps its stored name',
    type('f: String'),
    ONE,
    'type U_ @dgraph(type: "T_") { k: Int f: String }',
    [],
    { reads: ['{ queryU_ { f } }', [{ f: 'a' }]] },
  ),
  changed(
    'a type gets another stored name',
    type('f: String'),
    ONE,
    type('f: String', '@dgraph(type: "U_")'),
    ['T_ 1'],
  ),
  changed('an empty type is removed', withOthers('Int'), '', OTHERS),
  changed(
    'a type becomes remote',
    withOthers('String'),
    ONE,
    `${type('f: String', '@remote')} ${OTHERS}`,
    ['T_ 1'],
    { remedy: 'Take @remote off' },
  ),

  // Scalars and enums
  retyped('String', ['"12"', '"x"', '""'], 'Int', ['T_.f 2'], { fails: '{ queryT_ { f } }' }),
  retyped('String', ['"12"'], 'Int @search', [], {
    reads: ['{ queryT_(filter: { f: { eq: 12 } }) { f } }', [{ f: '12' }]],
  }),
  retyped('Int64', ['3000000000', '1'], 'Int', ['T_.f 1'], { fails: '{ queryT_ { f } }' }),
  retyped('Int64', ['9007199254740993', '9007199254740992'], 'Float', ['T_.f 1']),
  retyped('Int', ['1'], 'Int64'),
  retyped('Float', ['1.5'], 'Int', ['T_.f 1'], { reads: ['{ queryT_ { f } }', [{ f: '1' }]] }),
  retyped('Boolean', ['true'], 'DateTime', ['T_.f 1'], { fails: '{ queryT_ { f } }' }),
  retyped('DateTime', ['"2020-01-01"'], 'Int', ['T_.f 1'], {
    reads: ['{ queryT_ { f } }', [{ f: '1577836800' }]],
  }),
  retyped('String', ['"2020"', '"2020-02-29T10:00:00.5+02:00"'], 'DateTime'),
  retyped('String', ['"2021-02-29"', '"2020-01-01 10:00:00"'], 'DateTime', ['T_.f 2'], {
    fails: '{ queryT_ { f } }',
  }),
  retyped('Int', ['1'], '[String]', [], { reads: ['{ queryT_ { f } }', [{ f: ['1'] }]] }),
  retyped('Point', [POINT], 'Polygon', ['T_.f 1'], {
    fails: '{ queryT_ { f { coordinates { points { latitude } } } } }',
  }),
  retyped('Point', [POINT], '[Point]', ['T_.f 1'], { fails: '{ queryT_ { f { latitude } } }' }),
  retyped('[Float!] @embedding', ['[1, 2]'], '[Float!]', ['T_.f 1'], { fails: '{ queryT_ { f } }' }),
  retyped('[Float!] @embedding', ['[1, 2]'], '[Float!] @embedding @search(by: ["hnsw"])'),
  retyped('String @search(by: [hash])', ['"a"'], 'String @search(by: [term, regexp])'),
  changed(
    'a used value leaves an enum',
    withEnum('[E_]', 'X Y'),
    adding(['[X, Y]', '[X]']),
    withEnum('[E_]', 'X Z'),
    ['T_.f 1'],
    { fails: '{ queryT_ { f } }' },
  ),
  changed('an unused value leaves an enum', withEnum('E_', 'X Y'), adding(['X']), withEnum('E_', 'X')),
  changed(
    'a text becomes an enum',
    withEnum('String', 'X'),
    adding(['"X"', '"x"']),
    withEnum('E_', 'X'),
    ['T_.f 1'],
    { fails: '{ queryT_ { f } }' },
  ),
  changed('an enum becomes a text', withEnum('E_', 'X'), adding(['X']), withEnum('String', 'X')),

  // Edges
  changed('an edge gets another target', withOthers('A_'), LINKED, withOthers('B_'), ['T_.f 2']),
  changed(
    'an edge becomes a list of a union',
    withOthers('A_'),
    LINKED,
    withOthers('[U_]', 'union U_ = A_ | B_'),
  ),
  changed(
    'a used member leaves a union',
    withOthers('[U_]', 'union U_ = A_ | B_'),
    MIXED,
    withOthers('[U_]', 'union U_ = A_'),
    ['T_.f 1'],
  ),
  changed(
    'a member joins a union',
    withOthers('[U_]', 'union U_ = A_ | B_'),
    MIXED,
    withOthers('[U_]', 'union U_ = A_ | B_ | T_'),
  ),
  changed('a scalar without values becomes an edge', withOthers('String'), adding(['']), withOthers('A_')),
  changed(
    'an edge gets an inverse',
    withBack('A_', ''),
    LINKED,
    withBack('A_ @hasInverse(field: g)', 'g: [T_]'),
    ['A_.g 2'],
    { remedy: '@dgraph(pred: "~T_.f")', reads: ['{ queryA_ { g { k } } }', [{ g: [] }, { g: [] }]] },
  ),
  changed(
    'two edges become inverses, and are filled',
    withBack('A_', 'g: T_'),
    LINKED,
    withBack('A_ @hasInverse(field: g)', 'g: T_'),
    ['A_.g 2'],
    { isMended: true, reads: ['{ queryA_ { g { k } } }', [{ g: { k: '1' } }, { g: { k: '1' } }]] },
  ),
  changed(
    'an edge gets a reverse view',
    withBack('A_', ''),
    adding(['{ n: 1 }']),
    withBack('A_ @dgraph(pred: "T_.f")', 'g: [T_] @dgraph(pred: "~T_.f")'),
    [],
    { reads: ['{ queryA_ { g { k } } }', [{ g: [{ k: '1' }] }]] },
  ),
  changed(
    'an inverse is given up',
    withBack('A_ @hasInverse(field: g)', 'g: [T_]'),
    LINKED,
    withBack('A_', 'g: [T_]'),
  ),

  // Keys, passwords and languages
  retyped('String', ['"a"', '"a"', '"b"'], 'String @id', ['T_.f 2'], { fails: '{ getT_(f: "a") { k } }' }),
  retyped('String', ['"a"', '', ''], 'String @id'),
  retyped('String', ['"a"', ''], 'String! @id', ['T_.f 1'], { remedy: 'a value of its own' }),
  retyped('String @id', ['"7"', '"07"'], 'Int @id', ['T_.f 2'], { fails: '{ getT_(f: 7) { k } }' }),
  changed(
    'a key becomes unique in its interface',
    withMembers('String! @id'),
    IN_BOTH,
    withMembers('String! @id(interface: true)'),
    ['I_.f 2'],
    { fails: '{ getI_(f: "a") { f } }' },
  ),
  changed('a key is unique in each member', withMembers('String!'), IN_BOTH, withMembers('String! @id')),
  changed(
    'a password is renamed',
    type('', '@secret(field: "f")'),
    adding(['"password"']),
    type('', '@secret(field: "g")'),
    ['T_.f 1'],
    { remedy: '@secret with pred: "T_.f"' },
  ),
  changed(
    'a password is renamed, and keeps its predicate',
    type('', '@secret(field: "f")'),
    adding(['"password"']),
    type('', '@secret(field: "g", pred: "T_.f")'),
  ),
  changed('a password is added', type(''), adding(['']), type('', '@secret(field: "f")')),
  changed('a language is added', withLanguage('plain'), ONE, withLanguage('plain en')),
  changed('a language is removed', withLanguage('plain en'), IN_ENGLISH, withLanguage('plain'), ['T_.en 1']),
  changed(
    'a language comes before its plain field',
    withLanguage('plain en'),
    IN_ENGLISH,
    withLanguage('en plain'),
    ['T_.en 2'],
    { fails: '{ queryT_ { en } }' },
  ),

  // Interfaces and queries
  changed(
    'a field moves into a new interface',
    type('f: String'),
    ONE,
    `${INTERFACE} type T_ implements I_ { k: Int }`,
    ['T_.f 1', 'T_ 1'],
    { remedy: 'give I_.f @dgraph(pred: "T_.f")', reads: ['{ queryI_ { f } }', []] },
  ),
  changed(
    'a type joins an interface, and is marked',
    type(''),
    adding(['']),
    `${INTERFACE} type T_ implements I_ { k: Int }`,
    ['T_ 1'],
    { isMended: true, reads: ['{ queryI_ { __typename } }', [{ __typename: 'T_' }]] },
  ),
  changed('an interface is removed', withMembers('String'), ONE, type('f: String'), ['T_.f 1']),
  changed(
    'an interface is removed, and its predicate kept',
    withMembers('String'),
    ONE,
    type('f: String @dgraph(pred: "I_.f")'),
  ),
  changed(
    'an interface requires a field of a type that left it',
    withMembers('String'),
    adding(['']),
    `interface I_ { id: ID! f: String! } ${type('')} type A_ implements I_ { n: Int }`,
    [],
    { reads: ['{ queryI_ { __typename f } }', [{ __typename: 'T_' }]] },
  ),
  leaving('a guarded type leaves an interface', '', ['T_ 1'], { reads: ['{ queryI_ { f } }', [{ f: 'a' }]] }),
  leaving('a guarded type leaves, and is unmarked', '', ['T_ 1'], {
    isMended: true,
    reads: ['{ queryI_ { f } }', []],
  }),
  leaving('a guarded type leaves another behind', '@auth(query: { rule: "query { queryA_ { n } }" })', [], {
    reads: ['{ queryI_ { f } }', []],
  }),
  changed(
    'a type loses its queries',
    withBack('A_', ''),
    `${LINKED} addA_(input: [{ n: 3 }]) { numUids }`,
    withBack('A_', '').replace('type A_', `type A_ ${SILENT}`),
    ['A_ 1'],
  ),
  changed(
    'a type loses its mutations',
    type(''),
    adding(['']),
    type('', '@generate(mutation: { add: false, update: false, delete: false })'),
  ),
  changed(
    'a type gets a rule',
    type(''),
    adding(['']),
    type('', '@auth(delete: { rule: "{ $role: { eq: \\"admin\\" } }" })'),
  ),
];

/** Dgraph's validator passes each of these, and the load fails. */
export const IMPOSSIBLE = [
  retyped('[String]', ['["a"]'], 'String', ['T_.f 1']),
  retyped('[T_]', [], 'T_', ['T_.f 0']),
  retyped('String', ['"a"'], 'T_', ['T_.f 1']),
  retyped('T_', ['{ k: 2 }'], 'Int', ['T_.f 1']),
  retyped('[Float!]', [], '[Float!] @embedding', ['T_.f 0']),
  changed('a text becomes a password', type('f: String'), '', type('', '@secret(field: "f")'), ['T_.f 0']),
  retyped('Int', [], 'Int @dgraph(pred: "a> b")', ['T_.f']),
  retyped('Int', [], 'Int @dgraph(pred: "dgraph.mine")', ['T_.f']),
];
