import type { Action, Ruling } from './auth.ts';

/** `dql` is for whatever a fixed DQL query returns, which no rule filters. */
export type Exposure = Ruling | 'dql';
export type ExposureTable = Record<string, Record<Action, Exposure>>;
/** By `Type.field`. */
export type FieldTable = Record<string, Record<Exclude<Action, 'delete'>, Exposure>>;
