import { describe, expect, test } from 'vitest';
import { formatReport } from '../../cli/check/terminal.ts';
import { examine, gravest } from './examine.ts';

const OWNER = 'query ($sub: String!) { queryNote(filter: { owner: { eq: $sub } }) { id } }';
const MEMBER =
  'query ($sub: String!) { queryTeam { members(filter: { name: { eq: $sub }, role: { eq: \\"LEAD\\" } }) { name } } }';
const schema = `
type Note @auth(update: { rule: "${OWNER}" }) { id: ID! owner: String! @search(by: [hash]) text: String }
type Team @auth(query: { rule: "${MEMBER}" }) { id: ID! members: [User] @hasInverse(field: team) }
type User {
  name: String! @id
  role: String @search(by: [hash])
  email: String @search(by: [hash])
  team: Team
  avatar: String @custom(http: { url: "http://127.0.0.1:1/$email", method: GET, mode: SINGLE })
  score: Int @custom(http: { url: "http://127.0.0.1:1/$name", method: GET, mode: SINGLE })
  greeting: String @lambda
}
type Row @remote { text: String }
type Response @auth(add: { rule: "query { queryResponse { id } }" }) { id: ID! entries: [Entry!]! }
type Entry { id: ID! text: String }
type Query {
  contacts: [Row] @custom(dql: "{ contacts(func: type(User)) { text: User.email } }")
  names: [Row] @custom(dql: "{ names(func: type(User)) { text: User.name } }")
}
# Dgraph.Authorization {"VerificationKey":"k","Header":"X-Token","Namespace":"n","Algo":"HS256","Audience":["app"]}`;

const VERIFIES = { JWT_SECRET: 'a-secret-of-more-than-thirty-two-bytes', JWT_AUDIENCE: 'app' };
const HIDDEN = { User: { fields: { email: { read: true } } } };

async function found(name, { rules = undefined, vars = VERIFIES, text = undefined, options = {} }) {
  const files = text ? { 'a.graphql': text } : {};
  const { findings } = await examine({ schema, vars, files, options: { rules, ...options } });
  return findings.filter((each) => each.name === name);
}
const placesOf = (findings) => findings.map(({ place }) => place);

/** What the remedy tells the user to paste. */
const pasted = ({ remedy }) => new Function(`return { ${remedy.slice(remedy.indexOf('rules: {'))} }`)().rules;

describe('a rule that does not work', () => {
  test('is an error if the schema lacks what it names', async () => {
    const rules = { Usr: { read: 'nobody' }, User: { fields: { emial: { read: 'nobody' } } } };
    expect(await found('ineffective_rule', { rules })).toMatchObject([
      { level: 'error', place: 'Usr', message: expect.stringContaining('Did you mean User?') },
      { level: 'error', place: 'User.emial', message: expect.stringContaining('Did you mean email?') },
    ]);
    expect(await found('ineffective_rule', { rules: HIDDEN })).toEqual([]);
  });

  test('is a warning if nobody is verified', async () => {
    expect(placesOf(await found('rule_without_verification', { rules: HIDDEN, vars: {} }))).toEqual([
      'User.email',
    ]);
    expect(await found('rule_without_verification', { rules: HIDDEN })).toEqual([]);
  });
});

test.for([
  ['# Dgraph.Authorisation {"Header":"X"}', true],
  ['#dgraph.authorization {"Header":"X"}', true],
  ['# Dgraph Authorization: {"Header":"X"}', true],
  ['# Draph.Authorization X-Token claims HS256 "key"', true],
  ['# Dgraph.Auth {"Header":"X"}', true],
  ['type B { n: Int } # Dgraph.Authorization {"Header":"X"}', true],
  ['# Dgraph.Authorization {"Header":"X"}', false],
  ['# Dgraph.Authorisation {}\n# Dgraph.Authorization {"Header":"X"}', false],
  ['# Dgraph authorization is added by the pipeline', false],
  ['# Dgraph.Secret Key "a"', false],
])('the line %s is misspelt: %s', async ([line, isMisspelt]) => {
  const places = gravest(await examine({ schema: `type A { n: Int }\n${line}` }));
  expect(places.includes('misspelt_authorization schema:2')).toBe(isMisspelt);
});

describe('a rule that is missing', () => {
  test('on a field that @auth depends on, until the remedy is pasted', async () => {
    const findings = await found('writable_auth_field', {});
    expect(placesOf(findings)).toEqual(['Note.owner', 'User.team', 'User.name', 'User.role']);
    expect(await found('writable_auth_field', { rules: pasted(findings[0]) })).toEqual([]);
  });

  test('and says what else the pasted rule closes', async () => {
    const rule = 'query ($sub: String!) { queryProfile { user(filter: { name: { eq: $sub } }) { name } } }';
    const oneToOne = `type User { name: String! @id profile: Profile @hasInverse(field: user) }
      type Profile @auth(update: { rule: "${rule}" }) { handle: String! @id user: User }`;
    const { findings } = await examine({ schema: oneToOne });
    expect(findings.find(({ place }) => place === 'Profile.user').message).toContain(
      'also refuses a write to User.profile that names an existing Profile, a new Profile that links to an existing User and an upsert that gives it a value.',
    );
    expect((await found('writable_auth_field', {}))[0].message).not.toContain('also refuses');
  });

  test('but not where no document can write the field', async () => {
    const manifest = {
      edit: 'mutation ($id: ID!, $text: String) { updateNote(input: { filter: { id: [$id] }, set: { text: $text } }) { numUids } }',
      profile:
        'mutation ($role: String) { updateUser(input: { filter: { has: role }, set: { role: $role } }) { numUids } }',
    };
    const options = { trustedDocuments: { manifest } };
    expect(placesOf(await found('writable_auth_field', { options }))).toEqual(['User.role']);
  });

  test('on a custom field that gets at a hidden one, until the remedy is pasted', async () => {
    const findings = await found('hidden_field_reached', { rules: HIDDEN });
    expect(placesOf(findings)).toEqual(['User.avatar', 'User.greeting', 'Query.contacts']);
    const rules = pasted(findings[0]);
    rules.User.fields.email = { read: true };
    expect(await found('hidden_field_reached', { rules })).toEqual([]);
  });
});

test('the table has what the rules close', async () => {
  const rules = { ...HIDDEN, Entry: { write: 'authenticated' }, Note: { read: 'nobody' } };
  const report = await examine({ schema, vars: VERIFIES, options: { rules } });
  expect(report.exposure[0]).toMatchObject({
    types: {
      Entry: { read: 'open', add: 'no', update: 'no', delete: 'no' },
      Note: { read: 'no', add: 'open', update: 'no', delete: 'no' },
    },
    fields: { 'User.email': { read: 'no', add: 'open', update: 'open' } },
  });
  expect(formatReport(report)).toMatch(/\n {2}User .*\n {4}\.email +no +open +open/);
});

describe('an operation', () => {
  const rules = { User: { fields: { email: { read: true }, role: { write: 'nobody' } } } };

  test.for([
    ['refused_operation', 'mutation ($r: String) { addUser(input: { name: "a", role: $r }) { numUids } }'],
    ['needs_verified_caller', '{ getUser(name: "a") { email } }'],
    ['refused_by_variable', 'query ($on: Boolean!) { getUser(name: "a") { name email @include(if: $on) } }'],
    ['refused_by_variable', 'mutation ($user: AddUserInput!) { addUser(input: [$user]) { numUids } }'],
  ])('is a %s by the rules: %s', async ([name, text]) => {
    const { findings } = await examine({
      schema,
      vars: VERIFIES,
      files: { 'a.graphql': text },
      options: { rules },
    });
    expect(findings.filter(({ place }) => place === 'a.graphql:1')).toMatchObject([
      { name, message: expect.stringMatching(/User\.(email\.read|role\.write)/) },
    ]);
  });

  test('of a route is not held to them', async () => {
    const routes = [{ method: 'GET', path: '/me', graphql: '{ getUser(name: "a") { email } }' }];
    const report = await examine({ schema, vars: VERIFIES, options: { rules, routes } });
    expect(report.findings.filter(({ place }) => place === 'GET /me')).toEqual([]);
  });

  test('whose variable can create an unguarded node is a warning, until a rule opens that', async () => {
    const text = 'mutation Submit($r: AddResponseInput!) { addResponse(input: [$r]) { numUids } }';
    const vars = { ALLOW_UNGUARDED_MUTATIONS: 'false' };
    expect(await found('refused_by_variable', { text, vars })).toMatchObject([
      { level: 'warning', message: expect.stringMatching(/^Submit can add Entry through its variables/) },
    ]);
    expect(await found('refused_by_variable', { text, vars, rules: { Entry: { add: 'public' } } })).toEqual(
      [],
    );
  });

  test.for([
    [
      'mutation ($ids: [ID!]) { deleteEntry(filter: { id: $ids }) { msg } }',
      'without $ids. UNFILTERED_MUTATION',
    ],
    [
      'query ($n: Int!) { queryUser(first: $n) { team { members(first: $n) { name } } } }',
      'with 1000 for $n. TOO_COSTLY',
    ],
  ])('that a plain variable can spoil gets a note: %s', async ([text, reason]) => {
    expect(await found('refused_by_variable', { text })).toMatchObject([
      { level: 'note', message: expect.stringContaining(reason) },
    ]);
  });

  test('gets advice on an @auth rule only for a list', async () => {
    expect(
      await found('auth_rule', { text: 'mutation { addResponse(input: { entries: [] }) { numUids } }' }),
    ).toEqual([]);
    expect(await found('auth_rule', { text: '{ queryTeam(first: 1) { id } }' })).toHaveLength(1);
  });

  test('is not the trusted one once @cascade is added', async () => {
    const options = { trustedDocuments: { manifest: { a: 'query A { queryEntry(first: 1) { text } }' } } };
    const text = 'query A { queryEntry(first: 1) @cascade { text } }';
    expect(await found('refused_operation', { text, options })).toHaveLength(1);
  });
});

test('the closed writes are named once, with the ways to open them', async () => {
  const vars = { ALLOW_UNGUARDED_MUTATIONS: 'false' };
  const [note, ...others] = await found('closed_write', { vars, rules: { Entry: { add: 'public' } } });
  expect([note.message, note.remedy, others]).toEqual([
    expect.stringContaining('Entry (update, delete)'),
    expect.stringContaining("add: 'public'"),
    [],
  ]);
});

test("the schema's audience is missed in the settings", async () => {
  const vars = { JWT_SECRET: VERIFIES.JWT_SECRET };
  expect(await found('missing_audience', { vars })).toMatchObject([{ remedy: 'Set JWT_AUDIENCE to app.' }]);
  expect(await found('missing_audience', {})).toEqual([]);
});

test('operations are found in strings without a tag, and sentences and DQL are not', async () => {
  const code = [
    'const a = `\n  query A { getEntry(id: "0x1") { one } }`;',
    `fetch(url, { query: 'mutation B { addEntry(input: { text: "x" }) { two } }' });`,
    'const c = "{ getEntry(id: \\"0x1\\") {\\n three } }";',
    'log(`query failed (twice)`, "query (the first) is slow");',
    'const dql = `query q($a: string) { all(func: eq(name, $a)) { uid } }`;',
    'defineRoute({ graphql: `query R { getEntry(id: "0x1") { four } }` });',
  ];
  const report = await examine({ schema, files: { 'app.js': code.join('\n') } });
  expect(gravest(report).filter((line) => line.includes('app.js'))).toEqual(
    [2, 3, 4].map((line) => `invalid_operation app.js:${line}`),
  );
  expect(report.operations).toBe(3);
});

test('the report leads with what needs action, and shortens a long run of notes', async () => {
  const text = ['{ nope }', ...Array.from({ length: 9 }, (_, n) => `query Q${n} { queryEntry { id } }`)].join(
    '\n',
  );
  const output = formatReport(await examine({ schema, files: { 'a.graphql': text } }));
  const order = [
    'error invalid_operation',
    'warning ',
    'What an anonymous',
    'note ',
    'And 6 more',
    'Checked',
  ];
  expect(order.toSorted((a, b) => output.indexOf(a) - output.indexOf(b))).toEqual(order);
  expect(output.indexOf(order[0])).toBe(0);
});
