import { describe, expect, test } from 'vitest';
import { resultsForStranger } from '../../cli/check/exposure/claims.ts';
import { formatReport } from '../../cli/check/terminal.ts';
import { examine, gravest, SOUND } from './examine.ts';

const NOTE = 'type Note { id: ID! text: String secret: String }';
const CLOSED = { ALLOW_UNGUARDED_MUTATIONS: 'false' };
const VERIFIES = { ...CLOSED, JWT_SECRET: 'a-secret-of-more-than-thirty-two-bytes' };
const messagesOf = ({ findings }, name) =>
  findings.filter((each) => each.name === name).map(({ message }) => message);

describe('the table of a signed-in stranger', () => {
  test.for([
    ['nobody is verified', { vars: CLOSED }, false],
    ['only API keys are', { vars: { ...CLOSED, API_KEYS: 'key' } }, false],
    ['she can do no more', { vars: { JWT_SECRET: VERIFIES.JWT_SECRET } }, false],
    ['tokens are verified', { vars: VERIFIES }, true],
    ['a hook verifies', { vars: CLOSED, options: { authenticate: true } }, true],
  ])('is there or not when %s', async ([, project, isShown]) => {
    const report = await examine({ schema: NOTE, ...project });
    expect('signedIn' in report.exposure[0]).toBe(isShown);
    expect(formatReport(report).includes('What a signed-in stranger')).toBe(isShown);
  });

  test('says where a function decides', async () => {
    const fields = { text: { read: 'authenticated' }, secret: { read: true, update: 'nobody' } };
    const options = { rules: { Note: { delete: true, fields } } };
    const report = await examine({ schema: NOTE, vars: VERIFIES, options });
    expect(report.exposure[0].signedIn).toEqual({
      types: { Note: { read: 'open', add: 'open', update: 'open', delete: 'code' } },
      fields: { 'Note.secret': { read: 'code', add: 'open', update: 'no' } },
    });
    expect(formatReport(report)).toMatch(/Note +open +open +open +code\n.*\n.*\n {2}code: /);
  });

  test('says so of trusted documents and routes too', async () => {
    const manifest = { read: '{ queryNote(first: 1) { secret } }' };
    const route = (path, mutation, more) => ({
      method: 'POST',
      path,
      graphql: `mutation ${mutation}`,
      ...more,
    });
    const routes = [
      route('/a', '($t: String) { addNote(input: [{ text: $t }]) { numUids } }', { claims: { t: 'sub' } }),
      route('/u', '{ updateNote(input: { filter: { has: text }, set: { text: "a" } }) { numUids } }', {
        access: true,
      }),
      route('/d', '{ deleteNote(filter: { has: text }) { numUids } }', { access: 'authenticated' }),
    ];
    const rules = { Note: { fields: { secret: { read: true } } } };
    const options = { trustedDocuments: { manifest }, routes, rules };
    const report = await examine({ schema: NOTE, vars: VERIFIES, options });
    expect(report.exposure[0].signedIn.types.Note).toEqual({
      read: 'code',
      add: 'code',
      update: 'code',
      delete: 'open',
    });
    expect(gravest(report)).not.toContain('signed_in_write Note');
  });

  test('does not make the terminal repeat the anonymous one', async () => {
    const env = { a: { ...SOUND, vars: CLOSED }, b: { ...SOUND, vars: VERIFIES } };
    const output = formatReport(await examine({ schema: NOTE, config: { env } }));
    expect(output.match(/^What .*/gm)).toEqual([
      'What an anonymous caller can do in the top level',
      'What an anonymous caller can do in a, b',
      expect.stringMatching(/signed-in stranger.* in b$/),
    ]);
  });
});

describe('a write that is open to whoever signs in', () => {
  test('is a warning, unless it is open to anonymous callers too', async () => {
    const closed = await examine({ schema: NOTE, vars: VERIFIES });
    expect(messagesOf(closed, 'signed_in_write')).toEqual([
      expect.stringContaining('can update and delete its nodes'),
    ]);
    const open = await examine({ schema: NOTE, vars: { JWT_SECRET: VERIFIES.JWT_SECRET } });
    expect(gravest(open).filter((line) => line.endsWith(' Note'))).toEqual(['open_write Note']);
  });

  test('is not named once a rule says who may make it', async () => {
    const rules = { Note: { update: 'authenticated', delete: true } };
    const report = await examine({ schema: NOTE, vars: VERIFIES, options: { rules } });
    expect(messagesOf(report, 'signed_in_write')).toEqual([]);
  });
});

test.for([
  ['{$ROLE: {eq: "USER"}}', [false]],
  ['{ $USER: { eq: "ann" } }', [false]],
  ['{ $isAuthenticated: { eq: "false" } }', [false]],
  ['{ $email_verified: { eq: true } }', [true]],
  ['{ $role: { in: ["admin", "authenticated"] } }', [true]],
  ['{ $USER: { regexp: "^.+$" } }', [true]],
  ['{ $sub: { regexp: "^auth0" } }', [false, true]],
  ['{ $is_anonymous: { eq: false } }', [false, true]],
])('for a stranger, %s gives %j', ([rule, results]) => {
  expect([...new Set(resultsForStranger(rule))].sort()).toEqual(results);
});
