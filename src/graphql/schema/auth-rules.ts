import { type ConstValueNode, Kind, type OperationDefinitionNode, parse } from 'graphql';
import { planOf } from '../reading/plan.ts';
import { argumentOf, type WithDirectives } from './directives.ts';
import type { AuthRuleModel, AuthRuleName, TypeModel } from './model.ts';
import type { Schema } from './schema.ts';

const RULE_NAMES: AuthRuleName[] = ['query', 'password', 'add', 'update', 'delete'];

/** The `@auth` rules that a type has from its own definition and from those of its interfaces. */
export function authRulesOf(definitions: WithDirectives[], schema: Schema): TypeModel['authRules'] {
  const rules: [AuthRuleName, AuthRuleModel][] = [];
  for (const name of RULE_NAMES) {
    const texts = definitions.flatMap((definition) => textsIn(argumentOf(definition, 'auth', name)));
    // As Dgraph tells them apart: a test of a claim begins with a brace.
    const queries = texts.filter((text) => !text.startsWith('{'));
    const reads = [...new Set(queries.flatMap((query) => typesReadBy(query, schema)))];
    if (texts.length > 0) rules.push([name, queries.length > 0 ? { reads } : {}]);
  }
  return rules.length > 0 ? Object.fromEntries(rules) : undefined;
}

/** The texts of a rule, through any nesting of `and`, `or` and `not`. */
function textsIn(rule: ConstValueNode | undefined): string[] {
  if (rule?.kind === Kind.LIST) return rule.values.flatMap(textsIn);
  if (rule?.kind === Kind.OBJECT) return rule.fields.flatMap(({ value }) => textsIn(value));
  return rule?.kind === Kind.STRING ? [rule.value.trimStart()] : [];
}

function typesReadBy(query: string, schema: Schema): string[] {
  try {
    const { definitions } = parse(query, { noLocation: true });
    const fragments = new Map(
      definitions.flatMap((node) =>
        node.kind === Kind.FRAGMENT_DEFINITION ? [[node.name.value, node]] : [],
      ),
    );
    const definition = definitions.find(
      ({ kind }) => kind === Kind.OPERATION_DEFINITION,
    ) as OperationDefinitionNode;
    return planOf(schema, definition, fragments)
      .selections.filter(({ node, above }) => above && node.selectionSet)
      .map(({ field }) => field.subject ?? field.type)
      .filter((type) => schema.type(type));
  } catch {
    // Dgraph's parser is more lenient than ours. A rule that can't be read may look at anything.
    return Object.keys(schema.model?.types ?? {});
  }
}
