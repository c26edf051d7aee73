import {
  type ArgumentNode,
  type DirectiveNode,
  type FieldNode,
  type FragmentDefinitionNode,
  Kind,
  type NamedTypeNode,
  type ObjectFieldNode,
  type OperationDefinitionNode,
  type SelectionNode,
  type SelectionSetNode,
  type ValueNode,
} from 'graphql';
import { quoted } from '../../base/errors.ts';
import { invalid } from '../refusals.ts';
import type { Fragments } from './values.ts';
import { findArgument, responseKeyOf, type Variables, valueOfNode } from './values.ts';

// At an operation's root, Dgraph panics on a fragment, runs a mutation that @skip excludes, and runs a repeated
// field twice. So the gateway does the specification's CollectFields there, and sends the outcome.

const isCondition = ({ name }: DirectiveNode) => name.value === 'skip' || name.value === 'include';
const otherDirectives = ({ directives = [] }: FieldNode) =>
  directives.filter((directive) => !isCondition(directive));

/** The operation with only fields at its root, each once. It is the same object if it was like that already. */
export function withFlatRoot(
  definition: OperationDefinitionNode,
  fragments: Fragments,
  variables: Variables,
): OperationDefinitionNode {
  if (hasFlatRoot(definition)) return definition;
  const fields = collectFields(definition, fragments, variables);
  return { ...definition, selectionSet: { kind: Kind.SELECTION_SET, selections: fields } };
}

function hasFlatRoot({ selectionSet: { selections } }: OperationDefinitionNode): boolean {
  const plainKeys = new Set<string>();
  for (const selection of selections) {
    if (selection.kind === Kind.FIELD && !selection.directives?.some(isCondition))
      plainKeys.add(responseKeyOf(selection));
  }
  return plainKeys.size === selections.length;
}

function collectFields(
  operation: OperationDefinitionNode,
  fragments: Fragments,
  variables: Variables,
): FieldNode[] {
  const groups = new Map<string, [FieldNode, ...FieldNode[]]>();
  const visited = new Set<string>();

  function collect({ selections }: SelectionSetNode): void {
    for (const selection of selections) {
      if (!isIncluded(selection, variables)) continue;
      if (selection.kind === Kind.FIELD) {
        const group = groups.get(responseKeyOf(selection));
        if (group) group.push(selection);
        else groups.set(responseKeyOf(selection), [selection]);
        continue;
      }
      if (selection.kind === Kind.FRAGMENT_SPREAD) {
        if (visited.has(selection.name.value)) continue;
        visited.add(selection.name.value);
      }
      const fragment =
        selection.kind === Kind.FRAGMENT_SPREAD
          ? (fragments.get(selection.name.value) as FragmentDefinitionNode)
          : selection;
      checkTypeCondition(fragment.typeCondition, operation);
      collect(fragment.selectionSet);
    }
  }

  collect(operation.selectionSet);
  return [...groups.values()].map(mergeFields);
}

function isIncluded(selection: SelectionNode, variables: Variables): boolean {
  let isKept = true;
  for (const directive of selection.directives ?? []) {
    const name = directive.name.value;
    if (!isCondition(directive)) {
      // It would vanish with its fragment, unseen by Dgraph's validation.
      if (selection.kind !== Kind.FIELD)
        throw invalid(`A fragment at the root can't have @${name}.`, directive);
      continue;
    }
    const argument = findArgument(directive, 'if');
    const condition = argument && valueOfNode(argument, variables);
    if (typeof condition !== 'boolean')
      throw invalid(`The argument "if" of @${name} must be a Boolean.`, directive);
    if (condition === (name === 'skip')) isKept = false;
  }
  return isKept;
}

function checkTypeCondition(
  condition: NamedTypeNode | undefined,
  { operation }: OperationDefinitionNode,
): void {
  const rootType = operation.charAt(0).toUpperCase() + operation.slice(1);
  if (condition && condition.name.value !== rootType) {
    throw invalid(
      `A fragment on ${quoted(condition.name.value)} can't be spread on "${rootType}".`,
      condition,
    );
  }
}

function mergeFields(group: [FieldNode, ...FieldNode[]]): FieldNode {
  const [first, ...repeats] = group;
  const signature = repeats.length > 0 ? signatureOf(first) : '';
  const conflicting = repeats.find((field) => signatureOf(field) !== signature);
  if (conflicting) {
    const key = quoted(responseKeyOf(first));
    throw invalid(
      `The fields ${key} conflict: their names, arguments or directives differ. Use aliases.`,
      conflicting,
    );
  }
  const selections = group.flatMap((field) => field.selectionSet?.selections ?? []);
  return {
    ...first,
    directives: otherDirectives(first),
    selectionSet: first.selectionSet && { kind: Kind.SELECTION_SET, selections },
  };
}

/** The same for fields that differ only in order. A @cascade on just one of them would filter the other's results. */
function signatureOf(field: FieldNode): string {
  const calls = [field, ...otherDirectives(field)].map(
    (node) => `${node.name.value}(${spellAll(node.arguments)})`,
  );
  return `${calls} ${field.selectionSet !== undefined}`;
}

function spellAll(entries: readonly (ArgumentNode | ObjectFieldNode)[] = []): string {
  return entries
    .map(({ name, value }) => `${name.value}:${spell(value)}`)
    .sort()
    .join();
}

function spell(value: ValueNode): string {
  if (value.kind === Kind.OBJECT) return `{${spellAll(value.fields)}}`;
  if (value.kind === Kind.LIST) return `[${value.values.map(spell)}]`;
  if (value.kind === Kind.VARIABLE) return `$${value.name.value}`;
  return value.kind === Kind.NULL ? 'null' : `${value.kind}${JSON.stringify(value.value)}`;
}
