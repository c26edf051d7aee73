import { type ConstValueNode, Kind } from 'graphql';
import { argumentOf } from '../../../src/graphql/schema/directives.ts';
import type { InputSchema } from '../input-schema.ts';

export type Action = 'read' | 'add' | 'update' | 'delete';
/** `rule` is for the nodes that pass a rule which looks at the data. */
export type Ruling = 'no' | 'rule' | 'open';

const FROM_NARROW_TO_WIDE: Ruling[] = ['no', 'rule', 'open'];
const narrowest = (rulings: Ruling[]) => FROM_NARROW_TO_WIDE.find((one) => rulings.includes(one)) ?? 'open';
const widest = (rulings: Ruling[]) => FROM_NARROW_TO_WIDE.findLast((one) => rulings.includes(one)) ?? 'no';

/** What Dgraph's `@auth` rules leave to a caller without a token. An interface's rules hold for its members too. */
export function rulingOn(schema: InputSchema, type: string, action: Action): Ruling {
  if (schema.model.isClosedByDefault) return 'no';
  const rules = schema
    .familyOf(type)
    .map((node) => argumentOf(node, 'auth', action === 'read' ? 'query' : action));
  return narrowest(rules.filter((rule) => rule !== undefined).map(evaluate));
}

/** Follows `EvaluateStatic` in Dgraph's graphql/schema/auth.go. */
function evaluate(node: ConstValueNode): Ruling {
  const part = partOf(node);
  if (!part) return 'open';
  const { name, value } = part;
  const items = value.kind === Kind.LIST ? value.values : [value];
  if (name.value === 'and') return narrowest(items.map(evaluate));
  if (name.value === 'or') return widest(items.map(evaluate));
  // Dgraph negates a test of a claim, but not a query that lacks its variables, nor a whole `and` or `or`.
  if (name.value === 'not') return textOf(partOf(value)?.value).startsWith('{') ? 'open' : evaluate(value);
  const text = textOf(value).replace(/"(?:[^"\\]|\\.)*"|#.*/g, '');
  return text.includes('$') ? 'no' : 'rule';
}

const partOf = (node: ConstValueNode) => (node.kind === Kind.OBJECT ? node.fields[0] : undefined);
const textOf = (node: ConstValueNode | undefined) =>
  node?.kind === Kind.STRING ? node.value.trimStart() : '';
