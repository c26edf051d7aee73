import type { FieldNode } from 'graphql';
import type { LimitSettings } from '../../config/limit-settings.ts';
import type { Document, SelectedOperation } from '../document.ts';
import type { Operation } from '../operation.ts';
import { writeOperation } from '../rewriting.ts';
import { withFlatRoot } from '../root-fields.ts';
import type { Schema } from '../schema/schema.ts';
import { responseKeyOf, type Variables } from '../values.ts';
import { guardArguments } from './arguments.ts';
import { hasDefaults, numericKeyDefaults, textWithoutDefaults } from './defaults.ts';
import { guardFilter } from './unfiltered.ts';

export interface Unguarded {
  document: Document;
  selected: SelectedOperation;
  /** As the caller sent them. */
  given: Record<string, unknown> | undefined;
  variables: Variables;
  schema: Schema;
}

/** Refuses what would harm Dgraph, and gives the rest the form in which it is safe to send. */
export function guard(
  { document, selected: { definition: written }, given, variables, schema }: Unguarded,
  { ALLOW_UNFILTERED_MUTATIONS: allowance }: LimitSettings,
): Pick<Operation, 'text' | 'isRewritten' | 'variables' | 'rootFields'> {
  const { fragments } = document;
  const definition = withFlatRoot({ definition: written, fragments, variables });
  const source = { schema, definition, fragments, variables };

  const rootFields = new Map<string, string>();
  for (const field of definition.selectionSet.selections as FieldNode[]) {
    if (definition.operation === 'mutation' && allowance !== true)
      guardFilter(field, source, allowance === 'literal');
    rootFields.set(responseKeyOf(field), field.name.value);
  }
  guardArguments(source);

  const usesDefaults = hasDefaults(definition);
  const inlined = usesDefaults ? numericKeyDefaults(definition, variables, given) : undefined;
  const isRewritten = definition !== written || Boolean(inlined?.size);
  return {
    text: isRewritten ? writeOperation(source, inlined) : textWithoutDefaults(document, written, variables),
    isRewritten,
    variables: usesDefaults ? Object.fromEntries(variables) : given,
    rootFields,
  };
}
