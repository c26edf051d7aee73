import { type ASTNode, Kind, type OperationDefinitionNode, visit } from 'graphql';
import { type Fragments, HARMLESS, type Input, typeText } from '../../../src/internal.ts';

/**
 * The most harmless value for each variable that has no default: a page of one, a filter that names one node. An
 * operation that is refused with these is refused for what it says, and not for what it was given.
 */
export function sampleVariables(definition: OperationDefinitionNode, fragments: Fragments): Input {
  const keeping = conditions(definition, fragments, true);
  const samples = (definition.variableDefinitions ?? [])
    .filter(({ defaultValue }) => !defaultValue)
    .map(({ variable: { name }, type }) => {
      const named = typeText(type).replace(/\W/g, '');
      if (named === 'Boolean') return [name.value, keeping[name.value] ?? true];
      return [name.value, named === 'Int' ? 1 : HARMLESS];
    });
  return Object.fromEntries(samples);
}

/** The values with which `@skip` and `@include` keep their fields, or else leave them out. */
export function conditions(
  definition: OperationDefinitionNode,
  fragments: Fragments,
  keepsFields: boolean,
): Input {
  const values: Input = Object.create(null);
  for (const node of [definition, ...fragments.values()] as ASTNode[]) {
    visit(node, {
      Directive({ name, arguments: [condition] = [] }) {
        if (condition?.name.value === 'if' && condition.value.kind === Kind.VARIABLE)
          values[condition.value.name.value] = keepsFields === (name.value === 'include');
      },
    });
  }
  return values;
}
