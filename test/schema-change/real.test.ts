import { beforeAll, describe, expect, test } from 'vitest';
import { applySchema, findSchemaProblems } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { CASES, IMPOSSIBLE } from './cases.ts';
import { ask, harmOf, LAMBDA_FLAG, mutate, write } from './rig.ts';
import { runPairs } from './run.ts';

const binary = findDgraphBinary();

const numbered = (cases, first) =>
  cases.map((each, index) => ({
    ...JSON.parse(JSON.stringify(each).replace(/(?<!_)_(?!_)/g, first + index)),
    name: each.name,
  }));
const summaryOf = ({ place, message }) => [place, /([\d,]+) nodes?\b/.exec(message)?.[1]].join(' ').trim();

describe.skipIf(!binary)('on a real Dgraph', () => {
  let url;
  beforeAll(async () => {
    const cluster = await startCluster({ binary, alphaFlags: [LAMBDA_FLAG] });
    url = cluster.alphas[0].url;
    return cluster.stop;
  });

  async function judge(cases) {
    await applySchema(url, cases.map(({ before }) => before).join('\n'));
    for (const each of cases) {
      if (each.data) await write(url, each.data);
      each.findings = await harmOf(url, each.before, each.after);
    }
  }

  describe('what a change breaks', () => {
    const cases = numbered(CASES, 100);
    beforeAll(async () => {
      await judge(cases);
      for (const each of cases.filter(({ isMended }) => isMended)) {
        const { data } = await ask(url, `{ nodes: query${/type (A\d+)/.exec(each.before)?.[1]} { id } }`);
        for (const { remedy } of each.findings)
          await mutate(url, remedy.slice(remedy.indexOf('\n')).replaceAll('<ID>', `<${data?.nodes[0]?.id}>`));
        each.left = await harmOf(url, each.before, each.after);
      }
      await applySchema(url, cases.map(({ after }) => after).join('\n'));
    });

    test.for(cases)(
      '$name',
      async ({ findings, found, remedy, fails, reads, isMended, left, hasNoBackfill }) => {
        expect(findings.map(summaryOf)).toEqual(found);
        expect(findings.filter(({ name }) => name !== 'breaking_change')).toEqual([]);
        if (remedy) expect(findings[0].remedy).toContain(remedy);
        if (hasNoBackfill) expect(JSON.stringify(findings)).not.toContain('upsert');
        if (isMended) expect(left).toEqual([]);
        if (fails)
          expect((await ask(url, fails)).errors?.[0].message).toMatch(/fail|coercing|expecting|Non-null/);
        if (reads)
          expect(await ask(url, reads[0].replace('{', '{ found:'))).toEqual({ data: { found: reads[1] } });
      },
    );
  });

  describe("what Dgraph can't apply", () => {
    const cases = numbered(IMPOSSIBLE, 300);
    beforeAll(() => judge(cases));

    test.for(cases)('$name', async ({ findings, found, after }) => {
      expect(findings.filter(({ name }) => name === 'impossible_change').map(summaryOf)).toEqual(found);
      expect(await findSchemaProblems(url, after)).toEqual([]);
      await expect(applySchema(url, after)).rejects.toThrow('Dgraph refused');
    });
  });

  test('a field that comes back meets the predicate and the values that it left', async () => {
    const [first, second] = ['type Old { a: [Int] b: String c: Int }', 'type Old { c: Int }'];
    await applySchema(url, first);
    await write(url, 'addOld(input: [{ b: "text" }]) { numUids }');
    await applySchema(url, second);
    expect(await harmOf(url, second, first)).toEqual([]);
    expect(await harmOf(url, second, 'type Old { a: Int b: Int c: Int }')).toMatchObject([
      { name: 'impossible_change', place: 'Old.a' },
      { name: 'breaking_change', place: 'Old.b' },
    ]);
  });

  test('a change that broke every read can be taken back', async () => {
    const [sound, broken] = ['type Undone { f: Boolean }', 'type Undone { f: DateTime }'];
    await applySchema(url, sound);
    await write(url, 'addUndone(input: [{ f: true }]) { numUids }');
    await applySchema(url, broken);
    expect(await harmOf(url, broken, sound)).toEqual([]);
  });

  test('values are read past the first page', async () => {
    await applySchema(url, 'type Many { f: String }');
    const node = (n) => `_:n${n} <dgraph.type> "Many" .\n_:n${n} <Many.f> "${n % 2 ? 'x' : n}" .`;
    await mutate(url, `{ set { ${Array.from({ length: 10_100 }, (_, n) => node(n)).join('\n')} } }`);
    const findings = await harmOf(url, 'type Many { f: String }', 'type Many { f: Int }');
    expect(findings.map(summaryOf)).toEqual(['Many.f 5,050']);
  });

  const pairs = Number(process.env.SCHEMA_PAIRS ?? 60);
  test(`check and Dgraph agree on ${pairs} drawn changes`, { timeout: 2000 * pairs }, async () => {
    const { disagreements, ...counts } = await runPairs(url, 1, pairs);
    if (process.env.SCHEMA_PAIRS) console.log(counts);
    expect(disagreements).toEqual([]);
    expect(Math.min(counts.passed, counts.breaking)).toBeGreaterThan(pairs / 5);
    expect(counts.impossible).toBeGreaterThan(0);
  });
});
