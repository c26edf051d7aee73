const MAX_DIFFERENCE_IN_LENGTH = 5;

/** The known name that `name` is probably a slip for. Case, separators and the order of words don't count. */
export function closestName(name: string, known: Iterable<string>): string | undefined {
  let closest: string | undefined;
  let least = name.length > 8 ? 3 : 2;
  for (const candidate of known) {
    // This also keeps a caller's long name from costing much.
    if (Math.abs(candidate.length - name.length) > MAX_DIFFERENCE_IN_LENGTH) continue;
    const [ours, theirs] = [wordsOf(name), wordsOf(candidate)];
    const distance = Math.min(
      editDistance(ours.join(''), theirs.join('')),
      editDistance(ours.sort().join(''), theirs.sort().join('')),
    );
    if (distance < least) [closest, least] = [candidate, distance];
  }
  return closest;
}

const wordsOf = (name: string) => name.toLowerCase().split(/[^a-z\d]+/);

/** Two swapped letters count as one edit. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  const at = (i: number, j: number) => rows[i]?.[j] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const replaced = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, replaced, swapped));
    }
  }
  return at(a.length, b.length);
}
