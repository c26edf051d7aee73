import { argumentValue, type Literals, type Variables } from '../document/values.ts';
import type { Field, Schema } from '../schema/schema.ts';
import type { Effects } from './effects.ts';
import { InputReader } from './inputs.ts';
import type { Selection } from './plan.ts';

/** One root field of a mutation, and what it can write. */
export interface Write extends Effects {
  selection: Selection;
  literals: Literals;
}

export function readWrite(selection: Selection, schema: Schema, variables: Variables): Write {
  const { node, field } = selection;
  const literals: Literals = new Map();
  const [input, upsert] = ['input', 'upsert'].map((name) => argumentValue(node, name, variables, literals));
  return { selection, literals, ...effectsOf(schema, field, input, (upsert ?? false) !== false) };
}

export function effectsOf(schema: Schema, field: Field, input: unknown, isUpsert: boolean): Effects {
  const reader = new InputReader(schema);
  const { generated, subject = '', custom, isGuess } = field;
  if (generated === 'add') reader.add(subject, input, isUpsert);
  else if (generated === 'update') reader.update(subject, input);
  else if (generated === 'delete') reader.delete(subject);
  const effects = reader.finish();
  if (custom || isGuess) effects.beyond = custom ? 'custom' : 'unknown';
  return effects;
}
