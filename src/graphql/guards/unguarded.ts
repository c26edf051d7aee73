import { GatewayError, quoted } from '../../base/errors.ts';
import type { Write } from '../reading/writes.ts';
import { locationsOf } from '../refusals.ts';
import type { AuthRuleName } from '../schema/model.ts';
import type { Schema } from '../schema/schema.ts';

const ADVICE = 'It is refused to a caller whom the gateway has not verified (ALLOW_UNGUARDED_MUTATIONS).';

/** Refuses a write that no `@auth` rule stands over. A custom mutation's resolver decides for itself. */
export function refuseUnguarded(
  { selection: { node }, nodes, beyond, unknownInput }: Write,
  schema: Schema,
): void {
  const refusal = (reason: string) =>
    new GatewayError('UNGUARDED_MUTATION', `${reason} ${ADVICE}`, { locations: locationsOf(node) });
  const field = node.name.value.slice(0, 100);
  if (!schema.model)
    throw refusal(`The schema could not be read, so no @auth rule is known to guard ${field}.`);
  if (beyond === 'unknown') {
    const lacking =
      unknownInput === undefined ? field : `the input field ${quoted(unknownInput)} of ${field}`;
    throw refusal(`The schema lacks ${lacking}, so no @auth rule is known to guard it.`);
  }
  for (const { type, action } of nodes) {
    const open = action !== 'link' && unguardedType(schema, type, action);
    if (open)
      throw refusal(
        `${field} can ${action} a node of the type ${open}, which has no @auth rule for "${action}".`,
      );
  }
}

/** Dgraph applies an interface's rules only through its members, and a node that it adds under one belongs to none. */
export function unguardedType(schema: Schema, type: string, action: AuthRuleName): string | undefined {
  const open = schema.membersOf(type).find((member) => !schema.type(member)?.authRules?.[action]);
  return open ?? (action === 'add' && schema.type(type)?.kind === 'interface' ? type : undefined);
}
