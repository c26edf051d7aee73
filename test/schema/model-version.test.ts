import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/build.ts';

test('MODEL_VERSION changes with the code that makes and stores a model', () => {
  const read = (path) => readFileSync(join(ROOT, 'src', path), 'utf8').replaceAll('\r', '');
  const [before, version, after] = read('pipeline/schema/store.ts').split(/MODEL_VERSION = '(\w+)'/);
  const sources = readdirSync(join(ROOT, 'src/graphql/schema'))
    .sort()
    .map((name) => read(`graphql/schema/${name}`));
  const hash = createHash('sha256').update([before, after, ...sources].join());
  expect(version).toBe(hash.digest('hex').slice(0, 12));
});
