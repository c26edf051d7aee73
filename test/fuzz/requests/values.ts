import type { Field, NodeType } from '../schemas/layout.ts';
import type { Role } from './node-inputs.ts';

/** One value in both spellings. */
export interface Value {
  literal: string;
  json: string;
}

/** Where a value stands. */
export interface Place {
  name: string;
  /** The type and the field that the value is for or is compared with. */
  owner?: NodeType;
  field?: Field;
  /** That of the nearest node's input. Absent in a filter. */
  role?: Role;
  depth: number;
  /** Whether no variable may stand here, as inside another's value. */
  isConstant?: boolean;
}

export const same = (text: string): Value => ({ literal: text, json: text });
export const listOf = (items: Value[]): Value => ({
  literal: `[${items.map(({ literal }) => literal).join(', ')}]`,
  json: `[${items.map(({ json }) => json)}]`,
});
export const objectOf = (fields: [string, Value][]): Value => ({
  literal: `{${fields.map(([name, { literal }]) => `${name}: ${literal}`).join(', ')}}`,
  json: `{${fields.map(([name, { json }]) => `"${name}":${json}`)}}`,
});
