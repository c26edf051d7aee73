import type { Schema } from '../api/schema.ts';
import type { Field } from '../api/types.ts';
import type { Selection } from '../tree/tree.ts';
import type { Effects } from './effects.ts';
import { InputReader } from './inputs.ts';

/** One root field of a mutation, and what it can write. */
export interface Write extends Effects {
  selection: Selection;
}

export function readWrite(selection: Selection, schema: Schema): Write {
  const { field, args } = selection;
  return { selection, ...effectsOf(schema, field, args.input, Boolean(args.upsert)) };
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
