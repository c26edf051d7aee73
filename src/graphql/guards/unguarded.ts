import { GatewayError, quoted } from '../../base/errors.ts';
import type { Schema } from '../api/schema.ts';
import type { Reading } from '../reading/reading.ts';
import { locationsOf } from '../refusals.ts';
import type { RuleBook } from '../rules/book.ts';
import { type Selection, shortened } from '../tree/tree.ts';

type Action = 'add' | 'update' | 'delete';

const ADVICE = 'It is refused to a caller whom the gateway has not verified (ALLOW_UNGUARDED_MUTATIONS).';

// These refuse a write that no rule stands over, be it an `@auth` rule or one of the gateway's. A custom mutation's resolver decides for itself.

/** What the root fields show by themselves, without a look at their input. */
export function refuseUnguardedRoots({ schema, tree }: Reading, book: RuleBook | undefined): void {
  for (const selection of tree.roots.filter(({ name }) => name !== '__typename')) {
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
    if (subject) demandGuard(selection, unguardedType(schema, subject, generated as Action, book), generated);
  }
}

export function refuseUnguardedInputs({ schema, writes }: Reading, book: RuleBook | undefined): void {
  for (const { selection, nodes, unknownInput } of writes) {
    if (unknownInput !== undefined) {
      const lacking = `the input field ${quoted(unknownInput)} of ${nameOf(selection)}`;
      throw refusal(selection, `The schema lacks ${lacking}, so no @auth rule is known to guard it.`);
    }
    for (const { type, action } of nodes)
      if (action !== 'link') demandGuard(selection, unguardedType(schema, type, action, book), action);
  }
}

function demandGuard(selection: Selection, open: string | undefined, action: string | undefined): void {
  if (open)
    throw refusal(
      selection,
      `${nameOf(selection)} can ${action} a node of the type ${open}, which has no @auth rule for "${action}".`,
    );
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

const nameOf = ({ name }: Selection) => shortened(name);

function refusal({ node }: Selection, reason: string): GatewayError {
  return new GatewayError('UNGUARDED_MUTATION', `${reason} ${ADVICE}`, { locations: locationsOf(node) });
}
