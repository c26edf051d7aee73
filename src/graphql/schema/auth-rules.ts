import { type ConstValueNode, Kind, type OperationDefinitionNode, parse } from 'graphql';
import { argumentOf, type WithDirectives } from './directives.ts';
import type { RuleModel, RuleName, TypeModel } from './model.ts';
import type { Schema } from './schema.ts';
import { walkFields } from './walk.ts';

const RULE_NAMES: RuleName[] = ['query', 'password', 'add', 'update', 'delete'];

/** The `@auth` rules that a type has from its own definition and from those of its interfaces. */
export function rulesOf(definitions: WithDirectives[], schema: Schema): TypeModel['rules'] {
  const rules: [RuleName, RuleModel][] = [];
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
  const types: string[] = [];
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
    walkFields({ schema, definition, fragments }, ({ node, field, above }) => {
      if (above && node.selectionSet) types.push(field.subject ?? field.type);
    });
    return types.filter((type) => schema.type(type));
  } catch {
    // Dgraph's parser is more lenient than ours. A rule that can't be read may look at anything.
    return Object.keys(schema.model?.types ?? {});
  }
}
