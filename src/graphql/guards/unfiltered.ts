import { type ArgumentNode, Kind, type ObjectFieldNode, type ValueNode } from 'graphql';
import { GatewayError } from '../../base/errors.ts';
import { hasVariable } from '../document/document.ts';
import { locationsOf } from '../refusals.ts';
import { type Selection, shortened } from '../tree/tree.ts';

/** Refuses a generated update or delete that would hit every node of its type. */
export function guardFilter({ name, node, field, filter }: Selection, admitsLiteral: boolean): void {
  if (!filter?.isEmpty || (field.generated !== 'update' && field.generated !== 'delete')) return;
  const input = entry(node.arguments, 'input');
  const written = entry(input?.kind === Kind.OBJECT ? input.fields : node.arguments, 'filter');
  const isLiteral = written?.kind === Kind.OBJECT && written.fields.length === 0;
  if (admitsLiteral && isLiteral) return;
  const advice =
    !written || hasVariable(written) ? 'Look for a variable that is missing or null' : 'Give it a condition';
  const message =
    `The filter of ${shortened(name)} comes out empty, so it would hit every node. ` +
    `${advice} (ALLOW_UNFILTERED_MUTATIONS).`;
  throw new GatewayError('UNFILTERED_MUTATION', message, { locations: locationsOf(node) });
}

function entry(
  entries: readonly (ArgumentNode | ObjectFieldNode)[] | undefined,
  key: string,
): ValueNode | undefined {
  return entries?.find(({ name }) => name.value === key)?.value;
}
