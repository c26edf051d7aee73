import { GatewayError, quoted } from '../../base/errors.ts';
import type { Write } from '../reading/writes.ts';
import { locationsOf } from '../refusals.ts';
import type { RuleName, TypeModel } from '../schema/model.ts';
import type { Schema } from '../schema/schema.ts';

const ADVICE = 'It is refused to a caller whom the gateway has not verified (ALLOW_UNGUARDED_MUTATIONS).';

/** Refuses a write that no `@auth` rule stands over. A custom mutation's resolver decides for itself. */
export function refuseUnguarded({ node, types, beyond, unknownInput }: Write, schema: Schema): void {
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
  for (const operation of ['add', 'update', 'delete'] as const) {
    const open = types[operation].values().find((type) => !isGuarded(schema.type(type), operation));
    if (open)
      throw refusal(
        `${field} can ${operation} a node of the type ${open}, which has no @auth rule for "${operation}".`,
      );
  }
}

/** Dgraph applies an interface's rules only through its members. */
function isGuarded(type: TypeModel | undefined, operation: RuleName): boolean {
  return type?.kind === 'object' && type.rules?.[operation] !== undefined;
}
