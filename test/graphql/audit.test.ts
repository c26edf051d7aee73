import { serverAudits } from 'graphql-http';
import { expect, test } from 'vitest';
import { describeOnBothDatabases } from '../support/demo-gateway.ts';

describeOnBothDatabases('the graphql-http audits', (gateway) => {
  const audits = serverAudits({ url: () => `${gateway.url}/graphql` });
  test('are 61', () => expect(audits).toHaveLength(61));
  for (const { id, name, fn } of audits) {
    test(`${id} ${name}`, async () => {
      const { status, reason } = await fn();
      expect({ status, reason }).toEqual({ status: 'ok' });
    });
  }
});
