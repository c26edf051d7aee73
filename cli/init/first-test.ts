import { existsSync } from 'node:fs';
import { basePathOf, closesUnguardedWrites } from './existing-config.ts';
import { createFile, render } from './files.ts';
import { TEST_FILES } from './package-json.ts';
import { findProtections } from './protections.ts';
import { report } from './report.ts';
import type { ProjectSchema } from './schema.ts';

const SEED = 'test/gateway.seed.graphql';

/** `script` is the name of the script that runs it. */
export function writeFirstTest(script: string, config: string, schema: ProjectSchema | undefined): void {
  const present = Object.values(TEST_FILES).find((path) => existsSync(path));
  if (present) report('kept', present);
  else if (schema && !schema.text)
    report('check', `No test follows from ${schema.path}, so none was written`);
  else createTest(script === 'test' ? TEST_FILES.usual : TEST_FILES.besideOwnRunner, config, schema?.text);
}

function createTest(path: string, config: string, schema: string | undefined): void {
  const protections = findProtections(schema, closesUnguardedWrites(config));
  const seed = protections.find((each) => each.seed)?.seed;
  if (seed) createFile(SEED, `${seed}\n`);

  const basePath = basePathOf(config);
  const options = [seed && `seed: '${SEED}'`, basePath && `basePath: '${basePath}'`].filter(Boolean);
  const tests = protections.map(
    ({ title, body }) => `test('${title}', async () => {\n  ${body.join('\n  ')}\n});`,
  );
  const text = render('gateway.test.mts', {
    isDemo: schema ? '' : 'true',
    options: options.length > 0 ? `{ ${options.join(', ')} }` : '',
    tests: tests.join('\n\n'),
  });
  createFile(path, text);
}
