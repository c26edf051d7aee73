import { beforeAll, describe } from 'vitest';
import { startStandIn } from '../../cli/stand-in/server.ts';
import { startGateway } from './gateway.ts';
import { realDgraphUrl } from './stack.ts';

/** Defines a suite twice: for a gateway in front of the stand-in, and of a real Dgraph if there is one. */
export function describeOnBothDatabases(title, define) {
  for (const isReal of [false, true]) {
    const name = `${title}, in front of ${isReal ? 'a real Dgraph' : 'the stand-in'}`;
    describe.skipIf(isReal && !realDgraphUrl)(name, () => {
      // It has its members once the tests run.
      const gateway = {};
      beforeAll(async () => {
        const standIn = isReal ? undefined : await startStandIn();
        Object.assign(gateway, await startGateway({ DGRAPH_URL: standIn?.url ?? realDgraphUrl }));
        return () => Promise.all([gateway.stop(), standIn?.stop()]);
      });
      define(gateway);
    });
  }
}
