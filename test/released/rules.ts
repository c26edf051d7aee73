import { describe, expect, test } from 'vitest';
import { dgraph, open, sentry, worker } from './installation.ts';

const openRuled = (settings = {}) => open(settings, { app: 'ruled' });
const as = (session) => (session ? { 'x-session': session } : {});

const add = (type, values) => `mutation { add${type}(input: [{ ${values} }]) { numUids } }`;
const update = (type, values) =>
  `mutation { update${type}(input: { filter: { id: ["0x1"] }, set: { ${values} } }) { numUids } }`;
const remove = (type) => `mutation { delete${type}(filter: { id: ["0x1"] }) { numUids } }`;

/** "served" if the operation reached Dgraph, and otherwise the error's code. */
async function outcome(gateway, query, session = undefined) {
  dgraph.reset();
  const { code } = await gateway.graphql(query, undefined, as(session));
  return dgraph.calls.length > 0 ? 'served' : code;
}

describe('the option rules', () => {
  // What an anonymous caller, the member "ann" and the admin "boss" get.
  const EVERYBODY = ['served', 'served', 'served'];
  const VERIFIED = ['UNAUTHENTICATED', 'served', 'served'];
  const ADMIN = ['UNAUTHENTICATED', 'FORBIDDEN', 'served'];
  const NOBODY = ['FORBIDDEN', 'FORBIDDEN', 'FORBIDDEN'];
  const BAD = ['BAD_INPUT', 'BAD_INPUT', 'BAD_INPUT'];

  test.for([
    ['no rule', '{ queryUser { role } }', EVERYBODY],
    ["a type's read, over a public field", '{ queryMessage { text } }', ADMIN],
    ["a type's add", add('Post', 'title: "a"'), VERIFIED],
    ["a type's update", update('Post', 'title: "a"'), ['UNAUTHENTICATED', 'served', 'FORBIDDEN']],
    ["a type's delete", remove('Post'), ADMIN],
    ["a type's write, in an update", update('Message', 'text: "a"'), NOBODY],
    ["a type's write, in a delete", remove('Message'), NOBODY],
    ["a type's add, in place of its write", add('Message', 'text: "a"'), EVERYBODY],
    ["a field's read", '{ queryUser { email } }', ADMIN],
    ["a field's read, in a filter", '{ queryUser(filter: { email: { eq: "a" } }) { id } }', ADMIN],
    ["a field's read, when it is skipped", '{ queryUser { id email @skip(if: true) } }', EVERYBODY],
    ["a field's add", add('User', 'invitedBy: "a"'), VERIFIED],
    ["a field's update", update('User', 'invitedBy: "a"'), NOBODY],
    ["a field's write, in an add", add('User', 'role: "a"'), ADMIN],
    ["a field's write, in an update", update('User', 'role: "a"'), ADMIN],
    ["a field's input, with good values", add('User', 'bio: "short", tags: ["a", "b"]'), EVERYBODY],
    ["a field's input, with a bad value", update('User', 'bio: "too long"'), BAD],
    ["a field's input, with a bad item", add('User', 'tags: ["a", "too long"]'), BAD],
    ['a read under Query', '{ report }', VERIFIED],
    ['a write under Mutation', 'mutation { refund }', ADMIN],
  ])('%s', async ([, query, expected]) => {
    const [gateway, seen] = [openRuled(), []];
    for (const session of [undefined, 'ann', 'boss']) seen.push(await outcome(gateway, query, session));
    expect(seen).toEqual(expected);
  });

  test.for([
    ['UNAUTHENTICATED', 'User.email.read', '{ queryUser { email } }'],
    ['FORBIDDEN', 'User.role.write', update('User', 'role: "a"'), 'ann'],
    ['FORBIDDEN', 'Post.delete', remove('Post'), 'ann'],
    ['BAD_INPUT', 'User.bio.input', add('User', 'bio: "too long"')],
  ])('%s is a 200 or a 400, and the span and the log name %s', async ([code, rule, query, session]) => {
    const send = (accept) => openRuled().graphql(query, undefined, { ...as(session), accept });
    const replies = [await send('application/json'), await send('application/graphql-response+json')];
    expect(replies).toMatchObject([200, 400].map((status) => ({ status, code })));
    const [{ traceId }] = replies;
    expect((await sentry.trace(traceId)).root.attributes['graphql.rule']).toBe(rule);
    await expect
      .poll(() => worker.logs.filter((line) => line.includes(traceId)).map((line) => JSON.parse(line)))
      .toMatchObject([{ code, rule }]);
  });

  test('BAD_INPUT lists the fields', async () => {
    const { json } = await openRuled().graphql(add('User', 'bio: "too long"'));
    expect(JSON.stringify(json.errors[0].extensions.fields)).toContain('bio');
  });

  test('holds for a trusted document, and not for a named route', async () => {
    const gateway = openRuled();
    expect((await gateway.post('/graphql', { documentId: 'emails' })).code).toBe('UNAUTHENTICATED');
    expect([(await gateway.request('/emails')).status, dgraph.calls.length]).toEqual([200, 1]);
  });

  test("a type's rule is a guard for ALLOW_UNGUARDED_MUTATIONS, and a field's is not", async () => {
    const gateway = openRuled({ ALLOW_UNGUARDED_MUTATIONS: 'false' });
    expect(await outcome(gateway, add('Message', 'text: "a"'))).toBe('served');
    expect(await outcome(gateway, add('User', 'bio: "a"'))).toBe('UNGUARDED_MUTATION');
  });

  test('a function that throws refuses, and raises an issue', async () => {
    const { code, traceId } = await openRuled().graphql('{ crash }', undefined, as('ann'));
    expect([code, dgraph.calls]).toEqual(['INTERNAL_ERROR', []]);
    expect((await sentry.event(traceId)).tags['error.code']).toBe(code);
  });

  test('a rule for a type that the schema lacks raises INEFFECTIVE_RULE', async () => {
    const { status, traceId } = await open({}, { app: 'misruled' }).graphql('{ queryPost { id } }');
    expect([status, (await sentry.event(traceId)).tags['error.code']]).toEqual([200, 'INEFFECTIVE_RULE']);
  });

  test('a wrong key or value throws at start-up', async () => {
    expect((await open({}, { app: 'startWrong' }).request('/')).json).toEqual(Array(5).fill('TypeError'));
  });
});
