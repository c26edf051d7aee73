import { type ConstValueNode, Kind } from 'graphql';
import { argumentOf } from '../../../src/internal.ts';
import type { InputSchema } from '../input-schema.ts';
import type { Caller } from './caller.ts';
import { resultsForStranger } from './claims.ts';

export type Action = 'read' | 'add' | 'update' | 'delete';
/** `rule` is for the nodes that pass a rule which looks at the data. */
export type Ruling = 'no' | 'rule' | 'open';

const FROM_NARROW_TO_WIDE: Ruling[] = ['no', 'rule', 'open'];
const narrowest = (rulings: Ruling[]) => FROM_NARROW_TO_WIDE.find((one) => rulings.includes(one)) ?? 'open';
const widest = (rulings: Ruling[]) => FROM_NARROW_TO_WIDE.findLast((one) => rulings.includes(one)) ?? 'no';

/** What Dgraph's `@auth` rules leave to a caller. */
export function rulingOn(schema: InputSchema, type: string, action: Action, caller: Caller): Ruling {
  if (schema.model.isClosedByDefault && !caller.hasToken) return 'no';
  return narrowest(authRulesOn(schema, type, action).map((rule) => evaluate(rule, caller)));
}

/** All of them must hold, since an interface's rules hold for its members too. */
export function authRulesOn(schema: InputSchema, type: string, action: Action): ConstValueNode[] {
  return schema
    .familyOf(type)
    .flatMap((node) => argumentOf(node, 'auth', action === 'read' ? 'query' : action) ?? []);
}

/** Follows `EvaluateStatic` in Dgraph's graphql/schema/auth.go. */
export function evaluate(rule: ConstValueNode, caller: Caller): Ruling {
  const { operator, operands, text } = partsOf(rule);
  const rulings = operands.map((operand) => evaluate(operand, caller));
  const canGive = (test: string, result: boolean) =>
    (caller.hasToken ? resultsForStranger(test) : [false]).includes(result) ? 'open' : 'no';
  if (operator === 'or') return widest(rulings);
  const [negated] = operator === 'not' ? operands.map(partsOf) : [];
  // Dgraph negates a test of a claim, but not a query that lacks its variables, nor a whole `and` or `or`.
  if (negated?.text.startsWith('{')) return canGive(negated.text, false);
  if (operator !== 'rule') return narrowest(rulings);
  if (text.startsWith('{')) return canGive(text, true);
  const hasVariables = text.replace(/"(?:[^"\\]|\\.)*"|#.*/g, '').includes('$');
  return hasVariables && !caller.hasToken ? 'no' : 'rule';
}

/** `and`, `or` and `not` have operands, and `rule` has a text. */
export function partsOf(rule: ConstValueNode): {
  operator?: string;
  operands: readonly ConstValueNode[];
  text: string;
} {
  const { name, value } = (rule.kind === Kind.OBJECT && rule.fields[0]) || {};
  return {
    operator: name?.value,
    operands: value?.kind === Kind.LIST ? value.values : value?.kind === Kind.OBJECT ? [value] : [],
    text: value?.kind === Kind.STRING ? value.value.trimStart() : '',
  };
}
