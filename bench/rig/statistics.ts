/** By nearest rank. */
export function percentile(values: readonly number[], rank: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil((values.length * rank) / 100) - 1] ?? Number.NaN;
}

export function median<Item>(items: readonly Item[], figure: (item: Item) => number): number {
  return percentile(items.map(figure), 50);
}

/** Lets the items take turns, each round starting with another, so that a slow minute hits them all. */
export async function interleave<Item, Result>(
  items: readonly Item[],
  rounds: number,
  measure: (item: Item) => Promise<Result>,
): Promise<[Item, Result[]][]> {
  const results = items.map((item): [Item, Result[]] => [item, []]);
  for (let round = 0; round < rounds; round++) {
    const first = round % items.length;
    for (const [item, own] of [...results.slice(first), ...results.slice(0, first)])
      own.push(await measure(item));
  }
  return results;
}
