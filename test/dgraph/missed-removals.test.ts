import { expect, test } from 'vitest';
import { audit } from '../faults/audit.ts';

const missed = (token) => [
  { kind: 'add', token, code: 'OK', nodes: 1 },
  { kind: 'remove', token, code: 'OK', nodes: 0 },
];
const holding = (...marks) => [{ marks, indexed: marks, tallied: [] }];

test("the fault run's audit allows Dgraph to miss one delete, but not two, and not one that was sent twice", () => {
  expect(audit(missed('a'), holding('a'))).toEqual([]);
  expect(audit([...missed('a'), ...missed('b')], holding('a', 'b'))).toContainEqual(['lost', 'a']);
  expect(audit(missed('a'), holding())).toEqual([['doubled', 'a']]);
});
