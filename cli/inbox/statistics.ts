import { type Tone, toneOf } from './marks.ts';
import type { Overview } from './overview.ts';

export interface OperationStatistics {
  name: string;
  count: number;
  p50: number;
  p95: number;
  failures: number;
  mistakes: number;
  findingKinds: string[];
}

/** One entry for each operation's name, the slowest first. */
export function statisticsOf(overviews: Overview[]): OperationStatistics[] {
  const byName = Map.groupBy(
    overviews.flatMap(({ operations }) => operations),
    ({ name }) => name,
  );
  return [...byName]
    .map(([name, operations]) => {
      const durations = operations.map(({ duration }) => duration).sort((a, b) => a - b);
      // By nearest rank, so that each figure is a request that can be opened.
      const percentile = (rank: number) => durations[Math.ceil((durations.length * rank) / 100) - 1] ?? 0;
      const countOf = (tone: Tone) => operations.filter(({ mark }) => toneOf(mark) === tone).length;
      return {
        name,
        count: operations.length,
        p50: percentile(50),
        p95: percentile(95),
        failures: countOf('failure'),
        mistakes: countOf('mistake'),
        findingKinds: [...new Set(operations.flatMap(({ findings }) => findings.map(({ kind }) => kind)))],
      };
    })
    .sort((a, b) => b.p95 - a.p95);
}
