import { expect, test } from 'vitest';
import { meaningOfCall } from '../support/meaning.ts';
import { OK } from '../support/mock-dgraph.ts';
import { useIsolates } from './isolates.ts';

const zone = useIsolates();
const NOTICE = /parts that this gateway doesn't know/;
const BY_NEW_OPERATOR = '{ queryBook(filter: { title: { soundsLike: "a" } }) { title } }';
const BY_NEW_FIELD = '{ queryBook { title revision } }';

test.for([
  ['type Book { title: String @search(by: [phonetic]) }', 'the index phonetic', BY_NEW_OPERATOR],
  ['type Book @versioned { title: String }', '@versioned', BY_NEW_FIELD],
  ['type Book { title: String @versioned }', '@versioned', BY_NEW_FIELD],
])('under %s, the log names %s once, and what it may add goes to Dgraph', async ([sdl, feature, query]) => {
  const { dgraph, isolate } = await zone.database(sdl);
  const gateway = isolate();
  const notices = zone.watchLog(NOTICE);
  for (const _ of [1, 2]) expect((await gateway.graphql(query)).text).toBe(OK);
  expect(dgraph.calls.map(meaningOfCall)).toEqual([query, query]);
  await expect.poll(notices).toEqual([expect.stringContaining(feature)]);
});

test.for([BY_NEW_OPERATOR, BY_NEW_FIELD])('under a schema without any, %s is refused', async (query) => {
  const { dgraph, isolate } = await zone.database('type Book { title: String @search(by: [hash]) }');
  expect([(await isolate().graphql(query)).code, dgraph.calls]).toEqual(['GRAPHQL_VALIDATION_FAILED', []]);
});
