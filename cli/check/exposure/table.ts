import type { Action, Ruling } from './auth.ts';

/** `dql` is for whatever a fixed DQL query returns, which no rule filters. With `code`, the operator's code decides. */
export type Exposure = Ruling | 'dql' | 'code';
export type ExposureTable = Record<string, Record<Action, Exposure>>;
/** By `Type.field`. */
export type FieldTable = Record<string, Record<Exclude<Action, 'delete'>, Exposure>>;

/** What one caller can do. `fields` has those that a rule closes, if there are any. */
export interface Tables {
  types: ExposureTable;
  fields?: FieldTable;
}
