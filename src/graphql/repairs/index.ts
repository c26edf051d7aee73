import type { OperationDefinitionNode } from 'graphql';
import type { Document } from '../document/document.ts';
import { type Edits, writeOperation } from '../document/rewriting.ts';
import type { Operation } from '../operation.ts';
import type { Reading } from '../reading/reading.ts';
import { putCountsFirst } from './aggregates.ts';
import { Amendments } from './amendments.ts';
import { keepFieldDefaults } from './field-defaults.ts';
import { hasDefaults, numericKeyDefaults, textWithoutDefaults } from './variable-defaults.ts';

/** Gives an operation the form in which Dgraph does what it says. `written` is the one in the caller's document. */
export function repair(
  reading: Reading,
  document: Document,
  written: OperationDefinitionNode,
  given: Record<string, unknown> | undefined,
): Pick<Operation, 'text' | 'isRewritten' | 'variables' | 'edits'> {
  const { plan, variables } = reading;
  const edits: Edits = { removed: new Set(), inserted: new Map() };
  const amendments = new Amendments(edits);
  keepFieldDefaults(reading, amendments);
  putCountsFirst(plan, edits);

  const usesDefaults = hasDefaults(written);
  const inlined = usesDefaults ? numericKeyDefaults(plan.definition, variables, given) : undefined;
  const isRewritten =
    plan.definition !== written || edits.removed.size + edits.inserted.size + (inlined?.size ?? 0) > 0;
  return {
    text: isRewritten
      ? writeOperation(plan.definition, plan.fragments, variables, inlined, edits)
      : textWithoutDefaults(document, written, variables),
    isRewritten,
    variables: amendments.applyTo(usesDefaults ? Object.fromEntries(variables) : given),
    edits,
  };
}
