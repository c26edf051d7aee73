import type { FieldNode } from 'graphql';
import type { LimitSettings } from '../../config/limit-settings.ts';
import type { Document, SelectedOperation } from '../document/document.ts';
import { writeOperation } from '../document/rewriting.ts';
import { hasFlatRoot, withFlatRoot } from '../document/root-fields.ts';
import { responseKeyOf } from '../document/values.ts';
import type { Operation } from '../operation.ts';
import { perOperation } from '../schema/per-operation.ts';
import type { Schema } from '../schema/schema.ts';
import type { Source } from '../schema/walk.ts';
import { guardArguments, stepsToGuard } from './arguments.ts';
import { hasDefaults, numericKeyDefaults, textWithoutDefaults } from './defaults.ts';
import { guardFilter } from './unfiltered.ts';

export interface Unguarded {
  document: Document;
  selected: SelectedOperation;
  /** As the caller sent them. */
  given: Record<string, unknown> | undefined;
  variables: ReadonlyMap<string, unknown>;
  schema: Schema;
}

/** What the guards know of an operation with a flat root before they see its variables. */
function planOf(source: Omit<Source, 'variables'>) {
  const fields = source.definition.selectionSet.selections as FieldNode[];
  return {
    rootFields: new Map(fields.map((field) => [responseKeyOf(field), field.name.value])),
    steps: stepsToGuard(source),
    usesDefaults: hasDefaults(source.definition),
  };
}

// Any other root depends on the variables, through @skip and @include.
const planIfFlat = perOperation((source) => (hasFlatRoot(source.definition) ? planOf(source) : undefined));

/** Refuses what would harm Dgraph, and gives the rest the form in which it is safe to send. */
export function guard(
  { document, selected: { definition: written }, given, variables, schema }: Unguarded,
  { ALLOW_UNFILTERED_MUTATIONS: allowance }: LimitSettings,
): Pick<Operation, 'text' | 'isRewritten' | 'variables' | 'rootFields'> {
  const { fragments } = document;
  const remembered = planIfFlat({ schema, definition: written, fragments });
  const definition = remembered ? written : withFlatRoot({ definition: written, fragments, variables });
  const source = { schema, definition, fragments, variables };
  const { rootFields, steps, usesDefaults } = remembered ?? planOf(source);

  if (definition.operation === 'mutation' && allowance !== true)
    for (const field of definition.selectionSet.selections as FieldNode[])
      guardFilter(field, source, allowance === 'literal');
  guardArguments(steps, source);

  const inlined = usesDefaults ? numericKeyDefaults(definition, variables, given) : undefined;
  const isRewritten = definition !== written || Boolean(inlined?.size);
  return {
    text: isRewritten ? writeOperation(source, inlined) : textWithoutDefaults(document, written, variables),
    isRewritten,
    variables: usesDefaults ? Object.fromEntries(variables) : given,
    rootFields,
  };
}
