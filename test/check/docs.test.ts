import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FINDING_NAMES } from '../../cli/check/finding.ts';

test('the manual names every finding', () => {
  const page = readFileSync(new URL('../../docs/check.md', import.meta.url), 'utf8');
  expect(FINDING_NAMES.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
