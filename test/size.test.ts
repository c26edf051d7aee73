import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, inject, test } from 'vitest';

test('the deployable Worker is at most 180 KiB gzipped', () => {
  const gzipped = gzipSync(readFileSync(inject('bundles').worker));
  expect(gzipped.length / 1024).toBeLessThanOrEqual(180);
});
