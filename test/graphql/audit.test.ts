import { serverAudits } from 'graphql-http';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startStandIn } from '../../cli/stand-in/server.ts';
import { startGateway } from '../support/gateway.ts';
import { realDgraphUrl } from '../support/stack.ts';

describe.for(['the stand-in', 'a real Dgraph'])('the graphql-http audits, in front of %s', (upstream) => {
  const isReal = upstream === 'a real Dgraph';
  if (isReal && !realDgraphUrl) return test.skip('there is no real Dgraph', () => {});

  let standIn;
  let gateway;
  beforeAll(async () => {
    standIn = isReal ? undefined : await startStandIn();
    gateway = await startGateway({ DGRAPH_URL: standIn?.url ?? realDgraphUrl });
  });
  afterAll(() => Promise.all([gateway.stop(), standIn?.stop()]));

  const audits = serverAudits({ url: () => `${gateway.url}/graphql` });
  test('are 61', () => expect(audits).toHaveLength(61));
  for (const { id, name, fn } of audits) {
    test(`${id} ${name}`, async () => {
      const { status, reason } = await fn();
      expect({ status, reason }).toEqual({ status: 'ok' });
    });
  }
});
