import type { LimitSettings } from '../../config/limit-settings.ts';
import type { Document, SelectedOperation } from '../document.ts';
import type { Operation } from '../operation.ts';
import { resolveRoot } from '../root-fields.ts';
import type { Schema } from '../schema/schema.ts';
import type { Variables } from '../values.ts';
import { refuseNullsInFilterLists } from './filter-lists.ts';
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
  { document, selected: { definition, expansion }, given, variables }: Unguarded,
  settings: LimitSettings,
): Pick<Operation, 'text' | 'isRewritten' | 'variables' | 'rootFields'> {
  const { fields, rewritten } = resolveRoot(definition, document.fragments, variables);
  const rootFields = new Map<string, string>();
  for (const [responseKey, field] of fields) {
    if (definition.operation === 'mutation' && settings.ALLOW_UNFILTERED_MUTATIONS !== true)
      guardFilter(field, variables);
    rootFields.set(responseKey, field.name.value);
  }
  refuseNullsInFilterLists(expansion.filters, variables);
  return {
    text: rewritten ?? document.text,
    isRewritten: rewritten !== undefined,
    variables: given,
    rootFields,
  };
}
