import { type FieldNode, Kind } from 'graphql';
import { isExactNumber } from '../../base/json.ts';
import { argumentValue, findArgument } from '../document/values.ts';
import type { RuleName } from '../schema/model.ts';
import { perOperation } from '../schema/per-operation.ts';
import { isGeoType, type Schema } from '../schema/schema.ts';
import { pathOf, type Source, type Step, walkFields } from '../schema/walk.ts';
import { namedCountOf, pageSizeOf } from './list-size.ts';

/** What shows in an operation without running it. */
export type FindingKind =
  'cascade' | 'auth_rule' | 'unbounded_list' | 'sorted_without_first' | 'large_offset';

/** The place is a type for `auth_rule`, and otherwise a path of field names, as in `queryPost.comments`. */
export type Finding = `${FindingKind}:${string}`;

const LARGE_OFFSET = 1000;
// These bound what is remembered with a document, and what a span carries.
const MAX_FINDINGS = 20;
const MAX_OPEN_LISTS = 50;
const MAX_PLACE_LENGTH = 200;

interface Survey {
  /** The findings that hold whatever the variables are. */
  certain: Finding[];
  /** The lists whose findings depend on them. */
  open: Step[];
}

const rememberedSurveyOf = perOperation(surveyOf);

/** Without `variables`, a list that variables could bound is given the benefit of the doubt. */
export function findingsOf(source: Omit<Source, 'variables'> & Partial<Source>): readonly Finding[] {
  const { schema, variables } = source;
  const survey = rememberedSurveyOf(source);
  if (!variables || survey.open.length === 0) return survey.certain;
  const ofLists = survey.open.flatMap((step) => listFindings(step, { schema, variables }));
  return [...new Set([...survey.certain, ...ofLists])].slice(0, MAX_FINDINGS);
}

function surveyOf(source: Omit<Source, 'variables'>): Survey {
  const { schema } = source;
  const certain = new Set<Finding>();
  const open: Step[] = [];
  walkFields(source, (step) => {
    const { node } = step;
    if (!node.selectionSet || certain.size >= MAX_FINDINGS || !isReadByDgraph(step)) return;
    if (node.directives?.some(({ name }) => name.value === 'cascade')) certain.add(at('cascade', step));
    for (const type of typesWithQueryRule(step, schema)) certain.add(`auth_rule:${type}`);
    if (!canBePaged(step)) return;
    if (!boundsDependOnVariables(node))
      for (const finding of listFindings(step, { schema, variables: new Map() })) certain.add(finding);
    else if (open.length < MAX_OPEN_LISTS) open.push(step);
  });
  return { certain: [...certain].slice(0, MAX_FINDINGS), open };
}

function listFindings(step: Step, context: Pick<Source, 'schema' | 'variables'>): Finding[] {
  const { node, field } = step;
  const argument = (name: string) => {
    const value = argumentValue(node, name, context.variables);
    return isExactNumber(value) ? value.rawJSON : value;
  };
  const findings: Finding[] = [];
  const offset = argument('offset');
  if (typeof offset !== 'object' && Number(offset) >= LARGE_OFFSET) findings.push(at('large_offset', step));
  if (Math.min(pageSizeOf(node, context) ?? Infinity, namedCountOf(node, field, context)) === Infinity)
    findings.push(at(argument('order') ? 'sorted_without_first' : 'unbounded_list', step));
  return findings;
}

/** The application's own resolvers answer a custom field and all below it, out of reach of any rule. */
function isReadByDgraph({ field, above }: Step): boolean {
  return !field.custom && (!above || isReadByDgraph(above));
}

function canBePaged({ node, field, above }: Step): boolean {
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
function typesWithQueryRule(step: Step, schema: Schema): string[] {
  const { generated, subject, type } = step.field;
  const rule = (isWrite(step) || generated === 'password' ? generated : 'query') as RuleName;
  return schema.membersOf(subject ?? type).filter((member) => schema.type(member)?.rules?.[rule]?.reads);
}

function isWrite(step: Step | undefined): boolean {
  const generated = step?.field.generated;
  return generated === 'add' || generated === 'update' || generated === 'delete';
}

function at(kind: FindingKind, step: Step): Finding {
  return `${kind}:${pathOf(step).slice(0, MAX_PLACE_LENGTH)}`;
}
