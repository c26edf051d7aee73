import { beforeAll, beforeEach, expect, test } from 'vitest';
import { useIsolates } from '../schema/isolates.ts';
import { OK, schemaReply, startMockDgraph } from '../support/mock-dgraph.ts';
import { asAdmin, asUser, CASES, casesOf, only, SCHEMA, VERIFIES } from './cases.ts';

const zone = useIsolates();
const gateways = {};
let dgraph;
beforeAll(async () => {
  dgraph = await startMockDgraph();
  dgraph.schemaAnswer = schemaReply(SCHEMA);
  for (const rule of Object.keys(CASES))
    gateways[rule] = zone.isolate({ DGRAPH_URL: dgraph.url, ...VERIFIES }, { rules: only(rule) });
  return dgraph.stop;
});
beforeEach(() => void dgraph.reset());

test.for(casesOf('refused'))('$rule concerns $query', async ({ rule, query, variables }) => {
  const refused = await gateways[rule].graphql(query, variables, await asUser());
  expect(refused).toMatchObject({ code: 'FORBIDDEN', message: expect.stringContaining(`(rule ${rule})`) });
  expect((await gateways[rule].graphql(query, variables)).code).toBe('UNAUTHENTICATED');
  expect(dgraph.calls).toEqual([]);
  expect((await gateways[rule].graphql(query, variables, await asAdmin())).text).toBe(OK);
});

test.for(casesOf('allowed'))('$rule leaves alone $query', async ({ rule, query, variables }) => {
  expect((await gateways[rule].graphql(query, variables)).text).toBe(OK);
});
