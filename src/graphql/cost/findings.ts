import { type FieldNode, Kind } from 'graphql';
import { numberOf } from '../../base/json.ts';
import type { Schema } from '../api/schema.ts';
import { isGeoType } from '../api/types.ts';
import { hasVariable } from '../document/document.ts';
import type { Reading } from '../reading/reading.ts';
import type { AuthRuleName } from '../schema/model.ts';
import { isCustom, pathOf, type Selection } from '../tree/tree.ts';
import { namedCountOf, pageSizeOf } from './estimate.ts';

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
  for (const selection of reading.tree.selections) {
    if (findings.size >= MAX_FINDINGS) break;
    if (selection.isLeaf || isCustom(selection)) continue;
    if (selection.cascade) findings.add(at('cascade', selection));
    for (const type of typesWithQueryRule(selection, reading.schema)) findings.add(`auth_rule:${type}`);
    if (!canBePaged(selection) || (!knowsVariables && boundsDependOnVariables(selection.node))) continue;
    if (numberOf(selection.args.offset) >= LARGE_OFFSET) findings.add(at('large_offset', selection));
    if (Math.min(pageSizeOf(selection) ?? Infinity, namedCountOf(selection)) === Infinity)
      findings.add(at(selection.args.order ? 'sorted_without_first' : 'unbounded_list', selection));
  }
  return [...findings].slice(0, MAX_FINDINGS);
}

/** A mutation's payload lists only what it wrote. */
function canBePaged({ field: { type, isList, generated = 'query' }, above }: Selection): boolean {
  return isList === true && generated === 'query' && !isWrite(above) && !isGeoType(type);
}

function boundsDependOnVariables({ arguments: written = [] }: FieldNode): boolean {
  // With a page size that is written out, the filter and the order make no difference.
  const isPaged = written.some(
    ({ name, value }) => name.value === 'first' && value.kind === Kind.INT && Number(value.value) !== 0,
  );
  return written.some(({ name, value }) => (!isPaged || name.value === 'offset') && hasVariable(value));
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
