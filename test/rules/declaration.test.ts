import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { createGateway } from '../../src/index.ts';

test.for([
  [[], /"rules" is faulty/],
  [{ User: {} }, /rule for User .*one or more of read/],
  [{ User: { raed: 'nobody' } }, /rule for User .*no key "raed"/],
  [{ User: { email: { read: 'nobody' } } }, /rule for User .*no key "email".*fields/],
  [{ User: { read: 'admin' } }, /its read must be "public", "authenticated", "nobody" or a function/],
  [{ User: { read: undefined } }, /its read must be/],
  [{ User: { read: false } }, /its read must be/],
  [{ User: { input: 'nobody' } }, /no key "input"/],
  [{ User: { fields: [] } }, /its fields must be/],
  [{ User: { fields: { role: 'nobody' } } }, /rule for User\.role .*must be an object/],
  [{ User: { fields: { role: { delete: 'nobody' } } } }, /rule for User\.role .*no key "delete"/],
  [{ User: { fields: { bio: { input: () => true } } } }, /its input must be a zod schema/],
  [{ Mutation: { fields: { refund: { read: 'nobody' } } } }, /no key "read". It takes write/],
  [{ Query: { write: 'nobody' } }, /no key "write". It takes read/],
  [{ Subscription: { read: 'nobody' } }, /follow the rules for Query/],
])('%j throws at start-up', ([rules, message]) => {
  expect(() => createGateway({ rules })).toThrow(message);
});

test('a mistyped key or value is a compile error', () => {
  const compiler = `${import.meta.dirname}/../../node_modules/.bin/tsc`;
  const { status, stdout } = spawnSync(compiler, ['-p', import.meta.dirname], { encoding: 'utf8' });
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});
