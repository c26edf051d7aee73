import { type ConstValueNode, Kind } from 'graphql';
import type { Schema } from '../api/schema.ts';
import { analyseDocument, selectOperation } from '../document/document.ts';
import { predicatesIn } from '../reading/predicates.ts';
import { readsOf } from '../reading/reads.ts';
import { bindWidest } from '../tree/bind.ts';
import type { Tree } from '../tree/tree.ts';
import { argumentOf, type WithDirectives } from './directives.ts';
import { type AuthRuleModel, type AuthRuleName, EVERY_PREDICATE, type TypeModel } from './model.ts';

const UNLIMITED = { MAX_TOKENS: 1_000_000, MAX_BODY_BYTES: Infinity };
const RULE_NAMES: AuthRuleName[] = ['query', 'password', 'add', 'update', 'delete'];

/** The `@auth` rules that a type has from its own definition and from those of its interfaces. */
export function authRulesOf(definitions: WithDirectives[], schema: Schema): TypeModel['authRules'] {
  const rules: [AuthRuleName, AuthRuleModel][] = [];
  for (const name of RULE_NAMES) {
    const texts = definitions.flatMap((definition) => textsIn(argumentOf(definition, 'auth', name)));
    const trees = texts.filter(isQuery).map((query) => treeOfRule(query, schema));
    const reads = [...new Set(trees.flatMap((tree) => typesReadBy(tree, schema)))];
    const predicates = [...new Set(trees.flatMap((tree) => predicatesReadBy(tree, schema)))];
    const usesClaims = texts.some((text) => text.includes('$'));
    if (texts.length > 0) rules.push([name, { ...(trees.length > 0 && { reads, predicates }), usesClaims }]);
  }
  return rules.length > 0 ? Object.fromEntries(rules) : undefined;
}

/** The queries among all the `@auth` rules of one definition. */
export function authQueriesOf(definition: WithDirectives, schema: Schema): Tree[] {
  return RULE_NAMES.flatMap((name) => textsIn(argumentOf(definition, 'auth', name)))
    .filter(isQuery)
    .flatMap((query) => treeOfRule(query, schema) ?? []);
}

/** As Dgraph tells them apart: a test of a claim begins with a brace. */
const isQuery = (text: string) => !text.startsWith('{');

/** The texts of a rule, through any nesting of `and`, `or` and `not`. */
function textsIn(rule: ConstValueNode | undefined): string[] {
  if (rule?.kind === Kind.LIST) return rule.values.flatMap(textsIn);
  if (rule?.kind === Kind.OBJECT) return rule.fields.flatMap(({ value }) => textsIn(value));
  return rule?.kind === Kind.STRING ? [rule.value.trimStart()] : [];
}

function typesReadBy(tree: Tree | undefined, schema: Schema): string[] {
  const types = tree?.selections
    .filter(({ above, isLeaf }) => above && !isLeaf)
    .map(({ field }) => field.subject ?? field.type)
    .filter((type) => schema.type(type));
  // A rule that can't be read may look at anything.
  return types ?? Object.keys(schema.model?.types ?? {});
}

function predicatesReadBy(tree: Tree | undefined, schema: Schema): string[] {
  return tree ? predicatesIn(readsOf(tree, schema).all, schema) : [EVERY_PREDICATE];
}

/** Undefined for a rule that only Dgraph's parser takes, which is more lenient than ours. */
export function treeOfRule(query: string, schema: Schema): Tree | undefined {
  try {
    const document = analyseDocument(query, Infinity);
    const options = { schema, fragments: document.fragments, limits: UNLIMITED, mayBeOutdated: true };
    return bindWidest(selectOperation(document, undefined), options);
  } catch {
    return undefined;
  }
}
