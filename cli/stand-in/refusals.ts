// What graphql-js would let pass and Dgraph refuses, in Dgraph's words.
import { GraphQLError, type ValidationRule } from 'graphql';
import type { Filter, Order, Selection } from './select.ts';

/** Dgraph's introspection is that of 2018: these are all its fields, and `()` marks those with an argument. */
const INTROSPECTION = new Map(
  Object.entries({
    __Schema: 'types queryType mutationType subscriptionType directives',
    __Type: 'kind name description fields() interfaces possibleTypes enumValues() inputFields ofType',
    __Field: 'name description args type isDeprecated deprecationReason',
    __InputValue: 'name description type defaultValue',
    __EnumValue: 'name description isDeprecated deprecationReason',
    __Directive: 'name description locations args',
  }).map(([type, fields]) => [type, ['__typename', ...fields.split(' ')]]),
);

export const olderIntrospection: ValidationRule = (context) => ({
  Field(node) {
    const [type = '', name] = [context.getParentType()?.name, node.name.value];
    const fields = INTROSPECTION.get(type);
    if (!fields || !context.getFieldDef() || fields.includes(`${name}()`)) return;
    const argument = node.arguments?.[0]?.name.value;
    const message = fields.includes(name)
      ? argument && `Unknown argument "${argument}" on field "${name}" of type "${type}".`
      : `Cannot query field "${name}" on type "${type}".`;
    if (message) context.reportError(new GraphQLError(message, { nodes: node }));
  },
});

/** Why Dgraph would fail to run a read with these arguments. */
export function flawOfRead({ filter, order, first }: Selection): string | undefined {
  const keys = sortKeysOf(order);
  const repeated = keys.find((key, index) => keys.indexOf(key) !== index);
  if (repeated) return `line 2 column 60: Sorting by an attribute: [${repeated}] can only be done once`;
  if (hasEmptyIn(filter)) return ': eq expects atleast 1 argument.';
  if (!first || first > 0 || keys.length === 0) return undefined;
  return `: We do not yet support negative or infinite count with sorting: ${keys[0]} ${first}. Try flipping order and return first few elements instead.`;
}

function sortKeysOf(order: Order | null | undefined): string[] {
  const key = order?.asc ?? order?.desc;
  return key ? [key, ...sortKeysOf(order?.then)] : [];
}

function hasEmptyIn(filter: Filter | null | undefined): boolean {
  if (!filter) return false;
  return filter.name?.in?.length === 0 || [filter.and, filter.or, filter.not].flat().some(hasEmptyIn);
}
