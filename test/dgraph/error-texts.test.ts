import { expect, test } from 'vitest';
import { failureOfDqlError, failureOfGraphqlError } from '../../src/dgraph/errors/texts.ts';
import {
  ABORTED,
  commitFailed,
  DRAINING,
  OVERLOADED,
  resultFailed,
  STARTING,
  STARTING_GRAPHQL,
  writeFailed,
  ZERO_DIED,
} from '../fixtures/fault-texts.ts';
import { queryFailure } from '../support/mock-dgraph.ts';

const readFailed = (cause) => queryFailure(cause).errors[0].message;
const failureOf = (message) => failureOfGraphqlError({ message, path: ['a'] });

const RECORDED = [
  [STARTING_GRAPHQL, 'notReady', 'none'],
  [readFailed(DRAINING), 'notReady', 'none'],
  [readFailed(OVERLOADED), 'overloaded', 'none'],
  [writeFailed('addMark', DRAINING), 'notReady', 'none'],
  [writeFailed('updateTally', OVERLOADED), 'overloaded', 'none'],
  [ABORTED, 'conflict', 'none'],
  [commitFailed(DRAINING), 'notReady', 'none'],
  [commitFailed(ZERO_DIED), 'degraded', 'unknown'],
  [resultFailed('addMark', OVERLOADED), 'overloaded', 'committed'],
  [resultFailed('updateTally', OVERLOADED), 'overloaded', 'committed'],
  [resultFailed('deleteMark', OVERLOADED), 'overloaded', 'none'],
  [resultFailed('deleteMark', DRAINING), 'notReady', 'none'],
];

test.for(RECORDED)('%s', ([message, kind, write]) => {
  expect(failureOf(message)).toMatchObject({ kind, write });
});

test.for([
  [
    'mutation addMark failed because Found multiple nodes with ID: 0x2',
    'Several stored nodes have the same value of an @id.',
  ],
  ['mutation failed because authorization request failed', 'Dgraph could not run an @auth rule.'],
])("%s is not the caller's mistake", ([message, diagnosis]) => {
  const failure = failureOfGraphqlError({ message, path: ['a'], locations: [{ line: 1, column: 12 }] });
  expect(failure).toMatchObject({ kind: 'failed', write: 'none' });
  expect(failure.diagnosis).toBe(diagnosis);
});

test.for([
  'Some variables are declared multiple times.',
  'Variables are not used properly. \nDefined:[Folder_1 Folder_2]\nUsed:[Folder_2 OwnedRoot]\n',
  'Input for predicate "Post.title" of type scalar is uid. Edge: entity:9601',
  ': Arguments of different type can not be compared.',
])("%s is passed on for a generated field, and is the operator's failure in DQL", (cause) => {
  expect(failureOfGraphqlError({ message: readFailed(cause), path: ['a'] }, 'queryMark')).toBeUndefined();
  expect(failureOfDqlError({ message: cause })).toMatchObject({ kind: 'failed' });
});

test.for([
  [STARTING, 'notReady'],
  [DRAINING, 'notReady'],
  [OVERLOADED, 'overloaded'],
])('DQL: %s', ([message, kind]) => {
  expect(failureOfDqlError({ message })).toMatchObject({ kind });
});

test("none of these texts counts when it is a caller's value that Dgraph repeats", () => {
  const echoes = RECORDED.flatMap(([text]) => [
    `couldn't rewrite mutation addMark because failed to rewrite mutation payload because id ${text} already exists`,
    writeFailed('addMark', `parsing time "${text}"`),
    resultFailed('deleteMark', `parsing time "${text}"`),
  ]);
  expect(echoes.filter(failureOf)).toEqual([]);
});

test.for([
  [commitFailed(`rpc error: code = Unknown desc = ${DRAINING}`), 'unknown'],
  [resultFailed('adddeleteMark', OVERLOADED), 'committed'],
  [resultFailed('addMark', resultFailed('deleteMark', OVERLOADED)), 'committed'],
])('a near miss is not taken for a write that never happened: %s', ([message, write]) => {
  expect(failureOf(message).write).toBe(write);
});
