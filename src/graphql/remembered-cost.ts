import type { LimitSettings } from '../config/limit-settings.ts';
import { type Cost, costOf } from './cost/estimate.ts';
import { perOperation } from './schema/per-operation.ts';
import type { Source } from './schema/walk.ts';

interface Estimate {
  cost: Cost;
  settings: LimitSettings;
  isOperators: boolean;
  /** The variables that it looked at, each with the gist of its value. */
  inputs: [name: string, gist: unknown][];
}

const memoryOf = perOperation((): { last?: Estimate } => ({}));

/** The cost, which is estimated anew only when a variable that decided it has changed. */
export function rememberedCostOf(source: Source, settings: LimitSettings, isOperators = false): Cost {
  const { variables } = source;
  const memory = memoryOf(source);
  const { last } = memory;
  const holds = last?.settings === settings && last.isOperators === isOperators;
  if (holds && last.inputs.every(([name, gist]) => gistOf(variables.get(name)) === gist)) return last.cost;

  const names = new Set<string>();
  const get = (name: string) => {
    names.add(name);
    return variables.get(name);
  };
  const cost = costOf({ ...source, variables: { get } }, settings, isOperators);
  memory.last = {
    cost,
    settings,
    isOperators,
    inputs: [...names].map((name) => [name, gistOf(variables.get(name))]),
  };
  return cost;
}

/** Text counts only as the number that it spells. A list or object gets NaN, which equals nothing. */
function gistOf(value: unknown): unknown {
  if (typeof value === 'string') return `text ${Number(value)}`;
  return typeof value === 'object' && value !== null ? Number.NaN : value;
}
