import { GatewayError } from '../base/errors.ts';
import { locationsOf } from './refusals.ts';
import type { Schema } from './schema/schema.ts';
import type { Write } from './writes.ts';

const ADVICE = 'It is refused to a caller whom the gateway has not verified (ALLOW_UNGUARDED_MUTATIONS).';

/** Refuses a write that no `@auth` rule stands over. A custom mutation's resolver decides for itself. */
export function refuseUnguarded({ node, types, beyond }: Write, schema: Schema): void {
  const refusal = (reason: string) =>
    new GatewayError('UNGUARDED_MUTATION', `${reason} ${ADVICE}`, { locations: locationsOf(node) });
  const field = node.name.value.slice(0, 100);
  if (!schema.model)
    throw refusal(`The schema could not be read, so no @auth rule is known to guard ${field}.`);
  if (beyond === 'unknown')
    throw refusal(
      `The schema lacks ${field} or a field of its input, so no @auth rule is known to guard it.`,
    );
  for (const operation of ['add', 'update', 'delete'] as const) {
    const open = types[operation].values().find((type) => !schema.type(type)?.rules?.[operation]);
    if (open)
      throw refusal(
        `${field} can ${operation} a node of the type ${open}, which has no @auth rule for "${operation}".`,
      );
  }
}
