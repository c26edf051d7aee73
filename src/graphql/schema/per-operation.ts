import type { OperationDefinitionNode } from 'graphql';
import type { Schema } from './schema.ts';
import type { Source } from './walk.ts';

type Syntax = Omit<Source, 'variables'>;

/** Remembers what follows from an operation and a schema alone, for as long as both are in use. */
export function perOperation<Value>(derive: (source: Syntax) => Value): (source: Syntax) => Value {
  const bySchema = new WeakMap<Schema, WeakMap<OperationDefinitionNode, { value: Value }>>();
  return (source) => {
    const { schema, definition } = source;
    const known = bySchema.get(schema)?.get(definition);
    if (known) return known.value;
    const value = derive(source);
    bySchema.set(schema, (bySchema.get(schema) ?? new WeakMap()).set(definition, { value }));
    return value;
  };
}
