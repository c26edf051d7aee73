import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dgraphsApi, ourApi } from './api.ts';

/** A checkout of https://github.com/dgraph-io/dgraph. */
const { DGRAPH_SOURCE } = process.env;

test.skipIf(!DGRAPH_SOURCE)(
  "the gateway derives the API that Dgraph's own fixtures expect (DGRAPH_SOURCE)",
  () => {
    const folder = join(DGRAPH_SOURCE, 'graphql/schema/testdata/schemagen');
    const files = readdirSync(join(folder, 'input'));
    expect(files).not.toEqual([]);
    for (const file of files) {
      const read = (side) => readFileSync(join(folder, side, file), 'utf8');
      expect.soft(ourApi(read('input')), file).toEqual(dgraphsApi(read('output')));
    }
  },
);
