import { join } from 'node:path';
import { buildWorker, ROOT } from '../support/build.ts';
import { runBundle } from '../support/workerd.ts';

const bundle = await buildWorker('test/trace-context/adapter.ts', join(ROOT, '.wrangler/trace-context'));
const { url } = await runBundle(bundle, {});
console.log(`${url}/test`);
