import {
  type ASTNode,
  type DirectiveNode,
  type FieldNode,
  type FragmentDefinitionNode,
  Kind,
  type NamedTypeNode,
  type OperationDefinitionNode,
  print,
  type SelectionNode,
  type SelectionSetNode,
  visit,
} from 'graphql';
import { quoted } from '../errors.ts';
import type { Fragments } from './document.ts';
import { invalid } from './refusals.ts';
import { findArgument, type Variables, valueOfNode } from './values.ts';

// At an operation's root, Dgraph panics on a fragment, runs a mutation that @skip excludes, and runs a repeated
// field twice. So the gateway does the specification's CollectFields there, and sends the outcome.

const responseKeyOf = (field: FieldNode) => (field.alias ?? field.name).value;
const isCondition = ({ name }: DirectiveNode) => name.value === 'skip' || name.value === 'include';

export interface Root {
  /** By response key, in order. */
  fields: Map<string, FieldNode>;
  /** The document to send, if the caller's own won't do. */
  rewritten?: string;
}

export function resolveRoot(
  operation: OperationDefinitionNode,
  fragments: Fragments,
  variables: Variables,
): Root {
  const { selections } = operation.selectionSet;
  const fields = new Map<string, FieldNode>();
  for (const selection of selections) {
    if (selection.kind === Kind.FIELD && !selection.directives?.some(isCondition)) {
      fields.set(responseKeyOf(selection), selection);
    }
  }
  if (fields.size === selections.length) return { fields };

  const collected = collectFields(operation, fragments, variables);
  return { fields: collected, rewritten: printOperation(operation, [...collected.values()], fragments) };
}

function collectFields(
  operation: OperationDefinitionNode,
  fragments: Fragments,
  variables: Variables,
): Root['fields'] {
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
  return new Map([...groups].map(([key, group]) => [key, mergeFields(group)]));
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
    const message = `The fields ${quoted(responseKeyOf(first))} conflict: their names or arguments differ. Use aliases.`;
    throw invalid(message, conflicting);
  }
  const directives = group
    .flatMap((field) => field.directives ?? [])
    .filter((directive) => !isCondition(directive));
  const selections = group.flatMap((field) => field.selectionSet?.selections ?? []);
  return {
    ...first,
    directives: [...new Map(directives.map((directive) => [print(directive), directive])).values()],
    selectionSet: first.selectionSet && { kind: Kind.SELECTION_SET, selections },
  };
}

/** The same for fields that differ only in the order of their arguments and object fields. */
function signatureOf(field: FieldNode): string {
  const sorted = <Node extends { name: { value: string } }>(nodes: readonly Node[] = []) =>
    nodes.toSorted((a, b) => (a.name.value < b.name.value ? -1 : 1));
  const call: FieldNode = { kind: Kind.FIELD, name: field.name, arguments: sorted(field.arguments) };
  const canonical = visit(call, {
    ObjectValue: { leave: (node) => ({ ...node, fields: sorted(node.fields) }) },
  });
  return `${print(canonical)} ${field.selectionSet !== undefined}`;
}

/** Leaves out the fragments and variables that are no longer used, which Dgraph would refuse. */
function printOperation(
  operation: OperationDefinitionNode,
  fields: FieldNode[],
  fragments: Fragments,
): string {
  const bare: OperationDefinitionNode = {
    ...operation,
    variableDefinitions: [],
    selectionSet: { kind: Kind.SELECTION_SET, selections: fields },
  };
  const usedVariables = new Set<string>();
  const definitions = new Set<ASTNode>([bare]);
  // A Set's iterator also reaches what is added on the way.
  for (const definition of definitions) {
    visit(definition, {
      Variable: ({ name }) => void usedVariables.add(name.value),
      FragmentSpread: ({ name }) => void definitions.add(fragments.get(name.value) as FragmentDefinitionNode),
    });
  }
  definitions.delete(bare);
  const variableDefinitions = operation.variableDefinitions?.filter(({ variable }) =>
    usedVariables.has(variable.name.value),
  );
  return [{ ...bare, variableDefinitions }, ...definitions].map((definition) => print(definition)).join('\n');
}
