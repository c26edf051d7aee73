import { GatewayError, quoted } from '../../base/errors.ts';
import type { Schema } from '../api/schema.ts';
import type { Reading } from '../reading/reading.ts';
import { locationsOf } from '../refusals.ts';
import type { RuleBook } from '../rules/book.ts';
import { type Selection, shortened } from '../tree/tree.ts';

type Action = 'add' | 'update' | 'delete';

const ADVICE = 'It is refused to a caller whom the gateway has not verified (ALLOW_UNGUARDED_MUTATIONS).';

/** Refuses a write that no `@auth` rule or rule of the gateway's stands over. A custom mutation decides for itself. */
export function refuseUnguarded({ schema, writes }: Reading, book: RuleBook | undefined): void {
  for (const { selection, nodes, unknownInput, beyond } of writes) {
    const name = shortened(selection.name);
    const lacking = unknownInput === undefined ? name : `the input field ${quoted(unknownInput)} of ${name}`;
    if (!schema.model)
      throw refusal(
        selection,
        `The schema could not be read, so no @auth rule is known to guard ${name}.`,
        true,
      );
    if (beyond === 'unknown')
      throw refusal(selection, `The schema lacks ${lacking}, so no @auth rule is known to guard it.`);
    for (const { type, action } of nodes) {
      const open = action !== 'link' && unguardedType(schema, type, action, book);
      if (open)
        throw refusal(
          selection,
          `${name} can ${action} a node of the type ${open}, which has no @auth rule for "${action}".`,
        );
    }
  }
}

/** Dgraph applies an interface's rules only through its members, and a node that it adds under one belongs to none. */
export function unguardedType(
  schema: Schema,
  type: string,
  action: Action,
  book?: RuleBook,
): string | undefined {
  const isGuarded = (each: string) =>
    book?.guards(each, action) ||
    (schema.type(each)?.kind === 'object' && schema.type(each)?.authRules?.[action]);
  return [...schema.membersOf(type), ...(action === 'add' ? [type] : [])].find((each) => !isGuarded(each));
}

function refusal({ node }: Selection, reason: string, lacksSchema = false): GatewayError {
  return new GatewayError('UNGUARDED_MUTATION', `${reason} ${ADVICE}`, {
    locations: locationsOf(node),
    lacksSchema,
  });
}
