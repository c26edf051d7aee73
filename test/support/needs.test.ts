import { join } from 'node:path';
import { expect, test } from 'vitest';
import { needsOf } from './needs.ts';

// A Dgraph that is wrongly left out fails nothing: its tests are skipped.
test.for([
  ['properties/splitter.test.ts', { bundles: false, dgraph: false }],
  ['release/guards.test.ts', { bundles: false, dgraph: false }],
  ['cache/cache.test.ts', { bundles: true, dgraph: false }],
  ['real/gateway.test.ts', { bundles: true, dgraph: true }],
  ['graphql/audit.test.ts', { bundles: true, dgraph: true }],
  ['browser/helper.test.ts', { bundles: true, dgraph: false }],
])('%s needs %j', ([file, needs]) => {
  expect(needsOf([join(import.meta.dirname, '..', file)])).toEqual(needs);
});
