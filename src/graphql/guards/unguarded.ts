import { GatewayError, quoted } from '../../base/errors.ts';
import type { Selection } from '../reading/plan.ts';
import type { Reading } from '../reading/reading.ts';
import { locationsOf } from '../refusals.ts';
import type { Schema } from '../schema/schema.ts';

type Action = 'add' | 'update' | 'delete';

const ADVICE = 'It is refused to a caller whom the gateway has not verified (ALLOW_UNGUARDED_MUTATIONS).';

// These refuse a write that no `@auth` rule stands over. A custom mutation's resolver decides for itself.

/** What the root fields show by themselves, without a look at their input. */
export function refuseUnguardedRoots({ schema, plan }: Reading): void {
  for (const selection of plan.roots.filter(({ node }) => node.name.value !== '__typename')) {
    const { isGuess, subject, generated } = selection.field;
    if (!schema.model)
      throw refusal(
        selection,
        `The schema could not be read, so no @auth rule is known to guard ${nameOf(selection)}.`,
      );
    if (isGuess)
      throw refusal(
        selection,
        `The schema lacks ${nameOf(selection)}, so no @auth rule is known to guard it.`,
      );
    if (subject) demandGuard(schema, selection, subject, generated as Action);
  }
}

export function refuseUnguardedInputs({ schema, writes }: Reading): void {
  for (const { selection, nodes, unknownInput } of writes) {
    if (unknownInput !== undefined) {
      const lacking = `the input field ${quoted(unknownInput)} of ${nameOf(selection)}`;
      throw refusal(selection, `The schema lacks ${lacking}, so no @auth rule is known to guard it.`);
    }
    for (const { type, action } of nodes) if (action !== 'link') demandGuard(schema, selection, type, action);
  }
}

function demandGuard(schema: Schema, selection: Selection, type: string, action: Action): void {
  const open = unguardedType(schema, type, action);
  if (open)
    throw refusal(
      selection,
      `${nameOf(selection)} can ${action} a node of the type ${open}, which has no @auth rule for "${action}".`,
    );
}

/** Dgraph applies an interface's rules only through its members, and a node that it adds under one belongs to none. */
export function unguardedType(schema: Schema, type: string, action: Action): string | undefined {
  const open = schema.membersOf(type).find((member) => !schema.type(member)?.authRules?.[action]);
  return open ?? (action === 'add' && schema.type(type)?.kind === 'interface' ? type : undefined);
}

const nameOf = ({ node }: Selection) => node.name.value.slice(0, 100);

function refusal({ node }: Selection, reason: string): GatewayError {
  return new GatewayError('UNGUARDED_MUTATION', `${reason} ${ADVICE}`, { locations: locationsOf(node) });
}
