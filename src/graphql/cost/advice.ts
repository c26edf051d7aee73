import { isCustom, pathOf, shortened } from '../tree/tree.ts';
import type { Cost, Level } from './estimate.ts';

const MAX_PATH_LENGTH = 300;

/** Says where a cost comes from, and what that field can be given to lower it. */
export function adviceOn({ dearest }: Cost): string {
  if (!dearest) return '';
  const levels: Level[] = [];
  for (let level: Level | undefined = dearest; level; level = level.above) levels.push(level);
  const largest = (among: Level[]) => among.toSorted((a, b) => b.size - a.size)[0];
  const pageable = levels.filter(
    (level) => level.basis === 'unbounded' && level.size > 1 && takesFirst(level),
  );
  const culprit = largest(levels) as Level;
  const level = culprit.basis === 'unbounded' ? (largest(pageable) ?? culprit) : culprit;
  return ` The path that costs most is ${pathOf(dearest.selection).slice(0, MAX_PATH_LENGTH)}. ${remedyFor(level)}`;
}

/** A custom field takes only the arguments that it declares, and Dgraph pages nothing below one. */
function takesFirst({ selection }: Level): boolean {
  return 'first' in selection.args || !isCustom(selection);
}

function remedyFor(level: Level): string {
  const { selection, basis } = level;
  const [name, size] = [shortened(selection.name), Math.round(level.size)];
  const argument = 'topK' in selection.args ? 'topK' : 'first';
  if (basis === 'page') return `Lower the "${argument}" of ${name}.`;
  if (basis === 'named') return `Name fewer nodes at once: ${name} has ${size}.`;
  if (basis === 'cascade')
    return `Under @cascade, "first" does not bound ${name}, which counts as ${size}. Use a filter instead.`;
  if (basis === 'unbounded' && takesFirst(level))
    return `Give ${name} a small "${argument}": without one it counts as ${size}.`;
  return `Select fewer levels below ${name}.`;
}
