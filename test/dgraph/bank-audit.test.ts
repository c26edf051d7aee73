import { expect, test } from 'vitest';
import { auditService, toFindings } from '../faults/audit.ts';
import { auditBank } from '../faults/bank/audit.ts';
import { ACCOUNTS, OPENING_BALANCE, TOTAL } from '../faults/bank/books.ts';
import { BANK_KINDS } from '../faults/bank/tellers.ts';

const RECORD = { token: 'x', from: 'a', to: 'b', amount: 10 };
const told = (code) => ({ kind: 'transfer', token: 'x', code });
const saw = (total) => ({ kind: 'total', token: 'y', code: 'OK', total });
const books = (transfers, changes = {}) => ({
  transfers,
  accounts: ACCOUNTS.map((name) => ({ name, balance: OPENING_BALANCE + (changes[name] ?? 0) })),
});
const UNTOUCHED = books([]);
const ONCE = books([RECORD], { a: -10, b: 10 });
const TWICE = books([RECORD, RECORD], { a: -20, b: 20 });
const breachesIn = (receipt, ...replicas) => Object.keys(toFindings(auditBank([receipt], replicas)));

test.for([
  ['OK', [ONCE]],
  ['SHORT_OF_FUNDS', [UNTOUCHED]],
  ['TRANSACTION_CONFLICT', [UNTOUCHED]],
  ['MUTATION_OUTCOME_UNKNOWN', [UNTOUCHED, ONCE]],
])("the bank's audit accepts what %s allows", ([code, allowed]) => {
  for (const held of allowed) expect(breachesIn(told(code), held, held)).toEqual([]);
});

test.for([
  ['a doubled transfer', told('OK'), [TWICE], ['doubled']],
  ['a doubtful transfer that is there twice', told('MUTATION_OUTCOME_UNKNOWN'), [TWICE], ['doubled']],
  ['a lost transfer', told('OK'), [UNTOUCHED], ['lost']],
  ['one replica that misses a transfer', told('OK'), [ONCE, UNTOUCHED], ['diverged', 'lost']],
  ['a transfer that the handler refused, and is there', told('SHORT_OF_FUNDS'), [ONCE], ['phantom']],
  ['a transfer that timed out, and is there', told('DGRAPH_TIMEOUT'), [ONCE], ['phantom']],
  ['a transfer from nowhere', saw(TOTAL), [ONCE], ['stray']],
  ['a transfer without an answer', told('UNEXPLAINED'), [ONCE], ['unexplained']],
  ['a handler that crashed', told('INTERNAL_ERROR'), [UNTOUCHED], ['crashed']],
  ['half a transfer', told('OK'), [books([RECORD], { a: -10 })], ['wrongTotal', 'unbalanced']],
  ['money that moved without a record', saw(TOTAL), [books([], { a: -10, b: 10 })], ['unbalanced']],
  ['a wrong total during the run', saw(TOTAL - 10), [UNTOUCHED], ['wrongTotal']],
  ['an overdraft', told('OK'), [books([{ ...RECORD, amount: 101 }], { a: -101, b: 101 })], ['overdrawn']],
])("the bank's audit notices %s", ([, receipt, replicas, breaches]) => {
  expect(breachesIn(receipt, ...replicas)).toEqual(breaches);
});

test('a round in which no transfer succeeded is a breach', () => {
  const cases = auditService('calm', BANK_KINDS, [told('SHORT_OF_FUNDS'), saw(TOTAL)]);
  expect(toFindings(cases)).toEqual({ unserved: ['calm: transfer'] });
});
