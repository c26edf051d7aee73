import type { Schema } from '../api/schema.ts';
import type { Input } from '../api/types.ts';
import type { Edge, Verb } from './effects.ts';

/** An object of an input, and what Dgraph does where it stands. With no verb, it writes nothing there. */
export interface Place {
  type: string;
  input: Input;
  verbs: Verb[];
  edge?: Edge;
}

export const canCreate = ({ verbs: [verb] }: Place) => verb === 'add' || verb === 'set';

/** Whether it is the `set` or the `remove` of an update. */
export const isPatch = ({ edge, verbs }: Place) => !edge && verbs[0] !== 'add';

/** In a nested object, Dgraph drops the single edge that leads back. */
export function droppedIn({ type, edge }: Place, schema: Schema): string | undefined {
  return edge?.inverse && !schema.field(type, edge.inverse).isList ? edge.inverse : undefined;
}
