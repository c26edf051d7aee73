import { type FieldNode, Kind } from 'graphql';
import { isExactNumber } from '../../base/json.ts';
import { argumentValue, findArgument } from '../document/values.ts';
import { pathOf, type Selection } from '../reading/plan.ts';
import type { Reading } from '../reading/reading.ts';
import type { AuthRuleName } from '../schema/model.ts';
import { isGeoType, type Schema } from '../schema/schema.ts';
import { namedCountOf, pageSizeOf } from './list-size.ts';

/** What shows in an operation without running it. */
export type FindingKind =
  'cascade' | 'auth_rule' | 'unbounded_list' | 'sorted_without_first' | 'large_offset';

/** The place is a type for `auth_rule`, and otherwise a path of field names, as in `queryPost.comments`. */
export type Finding = `${FindingKind}:${string}`;

const LARGE_OFFSET = 1000;
// These bound what a span carries.
const MAX_FINDINGS = 20;
const MAX_PLACE_LENGTH = 200;

/** Unless it `knowsVariables`, a list that variables could bound is given the benefit of the doubt. */
export function findingsOf(reading: Reading, knowsVariables = true): Finding[] {
  const findings = new Set<Finding>();
  for (const selection of reading.plan.selections) {
    const { node } = selection;
    if (findings.size >= MAX_FINDINGS) break;
    if (!node.selectionSet || !isReadByDgraph(selection)) continue;
    if (node.directives?.some(({ name }) => name.value === 'cascade')) findings.add(at('cascade', selection));
    for (const type of typesWithQueryRule(selection, reading.schema)) findings.add(`auth_rule:${type}`);
    if (canBePaged(selection) && (knowsVariables || !boundsDependOnVariables(node)))
      for (const finding of listFindings(selection, reading)) findings.add(finding);
  }
  return [...findings].slice(0, MAX_FINDINGS);
}

function listFindings(selection: Selection, reading: Reading): Finding[] {
  const { node, field } = selection;
  const argument = (name: string) => {
    const value = argumentValue(node, name, reading.variables);
    return isExactNumber(value) ? value.rawJSON : value;
  };
  const findings: Finding[] = [];
  const offset = argument('offset');
  if (typeof offset !== 'object' && Number(offset) >= LARGE_OFFSET)
    findings.push(at('large_offset', selection));
  if (Math.min(pageSizeOf(node, reading) ?? Infinity, namedCountOf(node, field, reading)) === Infinity)
    findings.push(at(argument('order') ? 'sorted_without_first' : 'unbounded_list', selection));
  return findings;
}

/** The application's own resolvers answer a custom field and all below it, out of reach of any rule. */
function isReadByDgraph({ field, above }: Selection): boolean {
  return !field.custom && (!above || isReadByDgraph(above));
}

function canBePaged({ node, field, above }: Selection): boolean {
  // A mutation's payload lists only what it wrote.
  if (isWrite(above) || isGeoType(field.type)) return false;
  if (field.generated && field.generated !== 'query') return false;
  if (field.isList) return true;
  return field.isGuess === true && ['first', 'offset', 'order'].some((name) => findArgument(node, name));
}

function boundsDependOnVariables(node: FieldNode): boolean {
  const page = findArgument(node, 'first');
  // With a page size that is written out, the filter and the order make no difference.
  const isPaged = page?.kind === Kind.INT && Number(page.value) !== 0;
  const deciding = isPaged ? ['offset'] : ['first', 'offset', 'order', 'filter'];
  return deciding.some((name) => hasVariable(findArgument(node, name)));
}

function hasVariable(value: ReturnType<typeof findArgument>): boolean {
  if (value?.kind === Kind.LIST) return value.values.some(hasVariable);
  if (value?.kind === Kind.OBJECT) return value.fields.some((field) => hasVariable(field.value));
  return value?.kind === Kind.VARIABLE;
}

/** A rule that only tests claims costs nothing. One that is a query runs for every node in question. */
function typesWithQueryRule(selection: Selection, schema: Schema): string[] {
  const { generated, subject, type } = selection.field;
  const rule = (isWrite(selection) || generated === 'password' ? generated : 'query') as AuthRuleName;
  return schema.membersOf(subject ?? type).filter((member) => schema.type(member)?.authRules?.[rule]?.reads);
}

function isWrite(selection: Selection | undefined): boolean {
  const generated = selection?.field.generated;
  return generated === 'add' || generated === 'update' || generated === 'delete';
}

function at(kind: FindingKind, selection: Selection): Finding {
  return `${kind}:${pathOf(selection).slice(0, MAX_PLACE_LENGTH)}`;
}
