import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { demoSchema } from '../../cli/dgraph/demo.ts';
import { retry } from '../../cli/dgraph/retry.ts';
import { figure, printTable } from '../markdown.ts';
import { CONTENDERS, type Contender, GATEWAY } from '../rig/contenders.ts';
import type { Rig } from '../rig/rig.ts';
import { interleave, median } from '../rig/statistics.ts';
import { KB } from '../rig/workload.ts';

const STARTS = 15;
const LARGE_SCHEMA = demoSchema + Array.from({ length: 200 }, (_, index) => typeNumbered(index)).join('');

interface Start {
  label: string;
  contender: Contender;
  schema: string;
  /** Whether another isolate has put the schema's model in the cache. */
  isCached: boolean;
}

/** Bundle sizes, and what a new process spends before and on its first request. */
export async function startUp(rig: Rig): Promise<void> {
  const starts: Start[] = [
    ...CONTENDERS.map((contender) => ({
      label: contender.name,
      contender,
      schema: demoSchema,
      isCached: true,
    })),
    { label: 'dgraph-edge, 200 more types', contender: GATEWAY, schema: LARGE_SCHEMA, isCached: true },
    { label: 'The same, first in its location', contender: GATEWAY, schema: LARGE_SCHEMA, isCached: false },
  ];
  const results = await interleave(starts, STARTS, async ({ contender, schema, isCached }) => {
    rig.cache.clear();
    rig.dgraph.schema = schema;
    if (contender === GATEWAY && isCached) await firstRequest(rig, contender);
    const reads = rig.dgraph.schemaReads;
    const times = await firstRequest(rig, contender);
    if (rig.dgraph.schemaReads !== reads + Number(!isCached))
      throw new Error('The cached model was not used as planned.');
    return times;
  });
  rig.dgraph.schema = demoSchema;
  rig.cache.clear();

  const rows: string[][] = [];
  for (const [{ label, contender }, times] of results) {
    rows.push([
      label,
      figure(gzipSync(readFileSync(await rig.bundle(contender))).length / 1024, 1),
      figure(median(times, ({ loading }) => loading) / 1000, 1),
      figure(median(times, ({ first }) => first) / 1000, 1),
    ]);
  }
  printTable(
    'Size and start-up',
    ['Worker', 'Gzipped, KiB', 'CPU to start, ms', 'CPU of the first request, ms'],
    rows,
  );
}

async function firstRequest(rig: Rig, contender: Contender): Promise<{ loading: number; first: number }> {
  await using runner = await rig.run(contender);
  const loading = runner.cpuMicroseconds();
  await rig.measure(runner, { nextCall: rig.dgraph.callsFor(KB), sampled: true }, { requests: 1 });
  await retry('the model to be cached', async () => {
    if (contender === GATEWAY && rig.cache.isEmpty()) throw new Error('the cache is empty');
  });
  return { loading, first: runner.cpuMicroseconds() - loading };
}

/** Ten fields, an inverse edge and a rule, as a type of a large application might have. */
function typeNumbered(index: number): string {
  const [name, next] = [`Thing${index}`, `Thing${(index + 1) % 200}`];
  const rule = `query ($USER: String!) { query${name} { next(filter: { owner: { eq: $USER } }) { id } } }`;
  return `
type ${name} @auth(query: { rule: "${rule}" }) {
  id: ID!
  key: String! @id
  owner: String! @search(by: [hash])
  title: String @search(by: [term])
  createdAt: DateTime @search
  score: Float
  tags: [String]
  isPublic: Boolean @search
  next: ${next} @hasInverse(field: previous)
  previous: [Thing${(index + 199) % 200}]
}`;
}
