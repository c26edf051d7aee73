import { describe, expect, test } from 'vitest';
import { useIsolates } from '../schema/isolates.ts';
import { connect, openEvents } from '../subscriptions/clients.ts';
import { meaningOf, meaningOfCall } from '../support/meaning.ts';
import { OK, schemaReply } from '../support/mock-dgraph.ts';
import { asAdmin, asUser, only, SCHEMA, VERIFIES } from './cases.ts';

const zone = useIsolates();
const EMAILS = 'query Emails { queryUser { email } }';
const NAMES = '{ queryUser { name } }';
const patch = (fields) =>
  `mutation { updateUser(input: { filter: { name: { eq: "ann" } }, ${fields} }) { numUids } }`;
const PROMOTE = patch('set: { role: "ADMIN" }');

async function start(rules, vars = {}, options = {}) {
  const { dgraph, isolate } = await zone.database(SCHEMA);
  return { dgraph, gateway: isolate({ ...VERIFIES, ...vars }, { rules, ...options }) };
}

describe('who passes', () => {
  test.for([
    ['public', undefined, undefined, undefined],
    ['authenticated', 'UNAUTHENTICATED', undefined, undefined],
    ['admin', 'UNAUTHENTICATED', 'FORBIDDEN', undefined],
    ['slowAdmin', 'UNAUTHENTICATED', 'FORBIDDEN', undefined],
    ['truthy', 'UNAUTHENTICATED', 'FORBIDDEN', 'FORBIDDEN'],
    ['nobody', 'FORBIDDEN', 'FORBIDDEN', 'FORBIDDEN'],
  ])('%s', async ([access, ...codes]) => {
    const { gateway } = await start(only('User.email.read', access));
    const callers = [{}, await asUser(), await asAdmin()];
    const replies = await Promise.all(callers.map((headers) => gateway.graphql(EMAILS, undefined, headers)));
    expect(replies.map(({ code }) => code)).toEqual(codes);
  });

  test("a type's rule and its field's must both hold, and a key of its own goes before write", async () => {
    const { gateway } = await start({
      User: {
        read: 'admin',
        write: 'nobody',
        update: 'authenticated',
        fields: { email: { read: 'public' } },
      },
    });
    expect((await gateway.graphql(EMAILS, undefined, await asUser())).message).toContain('User.read');
    expect((await gateway.graphql(PROMOTE, undefined, await asAdmin())).text).toBe(OK);
    const removal = 'mutation { deleteUser(filter: { name: { eq: "ann" } }) { msg } }';
    expect((await gateway.graphql(removal, undefined, await asAdmin())).message).toContain('User.write');
  });

  test("an anonymous caller isn't told to sign in where that would not help", async () => {
    const { gateway } = await start({
      User: { fields: { name: { read: 'admin' }, email: { read: 'nobody' } } },
    });
    expect((await gateway.graphql('{ queryUser { name email } }')).code).toBe('FORBIDDEN');
  });

  test('a function runs once for an operation, and only for a verified caller whom its rule concerns', async () => {
    const { gateway } = await start({
      User: { read: 'logged', fields: { name: { read: 'logged' }, email: { read: 'logged' } } },
    });
    const asked = zone.watchLog(/asked \d/);
    await gateway.graphql('{ queryLabel { text } }', undefined, await asUser());
    await gateway.graphql('{ queryUser { name } }');
    const reply = await gateway.graphql(
      '{ queryUser { name email } a: queryUser { name } }',
      {},
      await asUser(),
    );
    await zone.attributesOf(reply);
    await expect.poll(asked).toHaveLength(1);
  });

  test('a function that throws refuses the operation, and raises an issue', async () => {
    const { gateway, dgraph } = await start(only('User.email.read', 'throwing'));
    const reply = await gateway.graphql(EMAILS, undefined, await asAdmin());
    expect(reply.code).toBe('INTERNAL_ERROR');
    expect(reply.text).not.toContain('directory');
    expect((await zone.sentry.event(reply.traceId)).level).toBe('error');
    expect((await zone.attributesOf(reply))['graphql.rule']).toBe('User.email.read');
    expect(dgraph.calls).toEqual([]);
  });
});

describe('a refusal', () => {
  test('is a request error that names the field, and the trace and the log name the rule', async () => {
    const { gateway } = await start(only('User.role.write'));
    const lines = zone.watchLog(/User\.role\.write/);
    const reply = await gateway.graphql(PROMOTE, undefined, await asUser());
    expect(reply).toMatchObject({
      status: 200,
      message: 'This caller may not update User.role (rule User.role.write).',
    });
    expect(reply.json).not.toHaveProperty('data');
    expect((await zone.attributesOf(reply))['graphql.rule']).toBe('User.role.write');
    expect(zone.sentry.eventsOf(reply.traceId)).toEqual([]);
    await expect.poll(lines).toHaveLength(1);

    const accept = 'application/graphql-response+json';
    expect((await gateway.graphql(PROMOTE, undefined, { accept })).status).toBe(400);
  });

  test.for([
    [
      'Profile.user.update',
      'addProfile(input: [{ user: { id: "0x1" } }])',
      'This write replaces User.profile, and a Profile that it pointed to before would lose that link in Profile.user.',
    ],
    [
      'User.update',
      'addProfile(input: [{ user: { id: "0x1" } }])',
      'This write changes Profile.user, whose other end is User.profile.',
    ],
    [
      'User.bio.update',
      'addUser(input: [{ name: "a", bio: "b" }], upsert: true)',
      'An upsert updates the node if it exists.',
    ],
  ])('by %s says why an add is an update', async ([rule, write, why]) => {
    const { isolate } = await zone.database(`
      type User { id: ID! name: String! @id bio: String profile: Profile @hasInverse(field: user) }
      type Profile { id: ID! user: User }`);
    const { message } = await isolate({}, { rules: only(rule, 'nobody') }).graphql(
      `mutation { ${write} { numUids } }`,
    );
    expect(message).toMatch(/^Nobody may update /);
    expect(message).toContain(`(rule ${rule}). ${why}`);
  });

  test('stops the whole operation, but not the others of its batch', async () => {
    const { gateway, dgraph } = await start(only('User.role.write', 'nobody'), { MAX_BATCH: '5' });
    const both = PROMOTE.replace('mutation {', 'mutation { addLabel(input: [{ text: "l" }]) { numUids }');
    const { json } = await gateway.post('/graphql', [{ query: both }, { query: NAMES }]);
    expect(json.map(({ errors }) => errors?.[0].extensions.code)).toEqual(['FORBIDDEN', undefined]);
    expect(dgraph.calls.map(meaningOfCall)).toEqual([NAMES]);
  });
});

describe('every way in', () => {
  const hidden = only('User.email.read', 'nobody');

  test('GET, a persisted query and a trusted document', async () => {
    const trustedDocuments = { mode: 'open', manifest: { listed: EMAILS } };
    const { gateway, dgraph } = await start(hidden, {}, { trustedDocuments });
    const digest = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(`${EMAILS} `));
    const extensions = { persistedQuery: { version: 1, sha256Hash: Buffer.from(digest).toString('hex') } };
    const replies = [
      await gateway.request(`/graphql?${new URLSearchParams({ query: EMAILS })}`, {
        headers: { 'content-type': 'application/json' },
      }),
      await gateway.post('/graphql', { query: `${EMAILS} `, extensions }),
      await gateway.post('/graphql', { documentId: 'listed' }),
    ];
    expect(replies.map(({ code }) => code)).toEqual(['FORBIDDEN', 'FORBIDDEN', 'FORBIDDEN']);
    expect(dgraph.calls).toEqual([]);
  });

  test('both protocols of a socket, and events', async () => {
    const { gateway, dgraph } = await start(hidden);
    const query = 'subscription { queryUser { email } }';
    for (const [protocol, type] of [
      ['graphql-transport-ws', 'subscribe'],
      ['graphql-ws', 'start'],
    ]) {
      const client = await connect(gateway, undefined, { protocol, headers: gateway.fixedHeaders });
      client.send({ id: 'a', type, payload: { query } });
      client.send({ id: 'b', type, payload: { query: EMAILS } });
      await expect
        .poll(() => client.texts.filter((text) => text.includes('User.email.read')))
        .toHaveLength(2);
    }
    const events = await openEvents(gateway, query, gateway.fixedHeaders);
    await expect.poll(() => events.text).toContain('User.email.read');
    expect(dgraph.calls).toEqual([]);
  });

  test("a subscription follows the rules for Query's fields", async () => {
    const { gateway } = await start(only('Query.queryUser.read', 'nobody'));
    const events = await openEvents(gateway, 'subscription { queryUser { name } }', gateway.fixedHeaders);
    await expect.poll(() => events.text).toContain('Query.queryUser.read');
  });

  test("a shared cache entry that an admin filled doesn't reach a user", async () => {
    const cache = { Emails: { document: EMAILS, ttl: 600, shared: true } };
    const { gateway, dgraph } = await start(only('User.email.read'), {}, { cache });
    const admin = await asAdmin();
    const isServedFromCache = async () => {
      const before = dgraph.calls.length;
      await gateway.graphql(EMAILS, undefined, admin);
      return dgraph.calls.length === before;
    };
    await expect.poll(isServedFromCache).toBe(true);
    expect((await gateway.graphql(EMAILS, undefined, await asUser())).code).toBe('FORBIDDEN');
  });

  test('a named route is the exception', async () => {
    const graphql = 'query Me($name: String!) { getUser(name: $name) { email } }';
    const routes = [
      { method: 'GET', path: '/me', access: 'authenticated', graphql, claims: { name: 'sub' } },
    ];
    const { gateway, dgraph } = await start(hidden, {}, { routes });
    expect((await gateway.request('/me', { headers: await asUser() })).status).toBe(200);
    expect(dgraph.calls[0].body.variables).toEqual({ name: 'ann' });
  });
});

describe('input', () => {
  const codeOf = async (gateway, query, variables = undefined) =>
    (await gateway.graphql(query, variables)).code;

  test('is checked wherever a value is added or set, and item by item in a list', async () => {
    const { gateway } = await start({
      User: { fields: { bio: { input: 'short' }, tags: { input: 'short' } } },
    });
    const byVariable = patch('set: $set').replace('mutation', 'mutation ($set: UserPatch)');
    const nested = (bio) =>
      `mutation { addPost(input: [{ author: { name: "n", password: "secret", bio: "${bio}" } }]) { numUids } }`;
    expect(await codeOf(gateway, patch('set: { bio: "too long" }'))).toBe('BAD_INPUT');
    expect(await codeOf(gateway, patch('set: { tags: "too long" }'))).toBe('BAD_INPUT');
    expect(await codeOf(gateway, byVariable, { set: { tags: ['a', 'too long'] } })).toBe('BAD_INPUT');
    expect(await codeOf(gateway, nested('too long'))).toBe('BAD_INPUT');

    expect(await codeOf(gateway, nested('short'))).toBeUndefined();
    expect(await codeOf(gateway, byVariable, { set: { tags: [...'abcdefg'], bio: null } })).toBeUndefined();
    expect(await codeOf(gateway, patch('remove: { bio: "too long" }'))).toBeUndefined();
  });

  test('follows a shared predicate, and compares an Int64 by all its digits', async () => {
    const { gateway } = await start({
      User: { fields: { salary: { input: 'small' }, wealth: { input: 'big' } } },
    });
    expect(await codeOf(gateway, 'mutation { addPayroll(input: [{ amount: 11 }]) { numUids } }')).toBe(
      'BAD_INPUT',
    );
    expect(await codeOf(gateway, patch('set: { salary: 10, wealth: 9007199254740993 }'))).toBeUndefined();
    expect(await codeOf(gateway, patch('set: { wealth: 9007199254740994 }'))).toBe('BAD_INPUT');
    expect(await codeOf(gateway, patch('set: { wealth: "9007199254740994" }'))).toBe('BAD_INPUT');
  });

  test.for([
    ['bio', 'trimmed', '" a "', '"A"'],
    ['bio', 'trimmedShort', `"a${' '.repeat(20)}"`, '"a"'],
    ['bio', 'lowered', '"ADMIN"', '"admin"'],
    ['bio', 'caught', '"too long"', '"ok"'],
    ['bio', 'caughtAsNull', '"too long"', '"ok"'],
    ['bio', 'byLength', '"too long"', '"ok"'],
    ['salary', 'caughtNumber', '11', '10'],
  ])('%s: %s refuses %s, since the checks have to see what is stored', async ([field, input, bad, good]) => {
    const { gateway, dgraph } = await start(only(`User.${field}.input`, input));
    expect(await codeOf(gateway, patch(`set: { ${field}: ${bad} }`))).toBe('BAD_INPUT');
    await gateway.graphql(patch(`set: { ${field}: ${good} }`));
    expect(dgraph.calls.map(meaningOfCall)).toEqual([
      meaningOf({ query: patch(`set: { ${field}: ${good} }`) }),
    ]);
  });

  test('tells the caller why, and keeps the value from the trace and the log', async () => {
    const { gateway } = await start(only('User.bio.input', 'quoting'));
    const lines = zone.watchLog(/User\.bio\.input/);
    const reply = await gateway.graphql(patch('set: { bio: "private" }'));
    expect(reply.json.errors[0].extensions.fields).toEqual([
      { field: 'User.bio', message: '"private" is bad' },
    ]);
    await expect.poll(lines).toHaveLength(1);
    expect(JSON.stringify([await zone.sentry.trace(reply.traceId), lines()])).not.toContain('private');
    expect(await codeOf(gateway, patch('set: { bio: "fine" }'))).toBeUndefined();
  });
});

test("a type's rule opens that one write under ALLOW_UNGUARDED_MUTATIONS=false", async () => {
  const rules = { Post: { add: 'public' }, Label: { fields: { colour: { write: 'public' } } } };
  const { gateway } = await start(rules, { ALLOW_UNGUARDED_MUTATIONS: 'false' });
  const add = (input) => gateway.graphql(`mutation { addPost(input: [{ ${input} }]) { numUids } }`);
  expect((await add('title: "t"')).text).toBe(OK);
  expect((await add('labels: [{ text: "l" }]')).code).toBe('UNGUARDED_MUTATION');
  const removal = 'mutation { deletePost(filter: { slug: { eq: "a" } }) { msg } }';
  expect((await gateway.graphql(removal)).code).toBe('UNGUARDED_MUTATION');
});

describe('failing closed', () => {
  test('while the schema is unknown, reads pass only if no rule is about reading', async () => {
    const { dgraph, isolate } = await zone.database(undefined);
    const [hiding, protecting] = ['User.email.read', 'User.role.write'].map((rule) =>
      isolate({}, { rules: only(rule, 'nobody') }),
    );
    expect((await hiding.graphql(NAMES)).message).toMatch(/^The schema could not be read/);
    expect((await protecting.graphql(PROMOTE)).code).toBe('FORBIDDEN');
    expect(dgraph.calls).toEqual([]);
    expect((await protecting.graphql(NAMES)).text).toBe(OK);
  });

  test.for([
    '{ queryUser { mail } }',
    '{ queryUser(filter: { mail: { eq: "a" } }) { name } }',
    '{ queryAccount { name } }',
    patch('set: { mail: "a" }'),
  ])('for a field that the schema lacks: %s', async (query) => {
    const rules = only('User.email.read', 'nobody');
    expect((await (await start(rules)).gateway.graphql(query)).code).toBe('GRAPHQL_VALIDATION_FAILED');
    // The option's text may be out of date, so Dgraph may have the field.
    const { gateway } = await start(rules, {}, { schema: SCHEMA });
    expect(await gateway.graphql(query)).toMatchObject({
      code: 'FORBIDDEN',
      message: expect.stringMatching(/lacks the field "(mail|queryAccount)"/),
    });
  });

  test('a new field on a hidden predicate is hidden as soon as the schema has it', async () => {
    const { gateway, dgraph } = await start(only('User.salary.read', 'nobody'));
    dgraph.schemaAnswer = schemaReply(`${SCHEMA} type Wage { id: ID! sum: Int @dgraph(pred: "salary") }`);
    expect((await gateway.graphql('{ queryWage { sum } }')).message).toContain('User.salary.read');
  });
});

describe('a rule that protects nothing', () => {
  test.for([
    ['Usr.read', VERIFIES, 'The rule for Usr does not work: the schema has no such type.'],
    ['User.mail.read', VERIFIES, 'The rule for User.mail does not work: the schema has no such field.'],
    [
      'Mutation.refund.write',
      VERIFIES,
      'The rule for Mutation.refund does not work: the schema has no such field.',
    ],
    ['User.id.write', VERIFIES, 'The rule for User.id does not work: no mutation of Dgraph writes it.'],
    ['User.email.read', {}, 'the gateway verifies nobody'],
  ])('raises an issue: %s', async ([rule, vars, message]) => {
    const { isolate } = await zone.database(SCHEMA);
    const reply = await isolate(vars, { rules: only(rule) }).graphql(NAMES);
    expect(reply.text).toBe(OK);
    const event = await zone.sentry.event(reply.traceId);
    expect(event.exception.values[0].value).toContain(message);
    expect(event.fingerprint).toContain('INEFFECTIVE_RULE');
  });
});
