import { type ASTNode, Kind, type ValueNode, visit } from 'graphql';
import { definitionsIn } from '../../src/internal.ts';

/** The lists whose order means nothing. One item may stand for such a list. */
const SETS = /^(and|or|in|has|by|fields|forwardHeaders|secretHeaders|introspectionHeaders)$/;
const CODE = /^(dql|graphql|body)$/;
// Strings, regular expressions and comments first, since they can hide each other.
const TOKEN = /"(?:[^"\\]|\\.)*"|(?<=,\s*)\/(?:[^/\\\n]|\\.)*\/|#.*|[\w.$]+|\S/g;
const CLAIM_TEST = /^\{\s*(.*?)\s*:\s*\{\s*(\w*)\s*:(.*)\}\s*\}$/s;

const asSet = (items: readonly unknown[] = []) => `{${[...new Set(items)].sort().join()}}`;

/** A text for the value of an argument, which is the same however the value is laid out. */
export function canonical(name: string, value: ValueNode): string {
  if (value.kind === Kind.LIST || SETS.test(name)) {
    const items = (value.kind === Kind.LIST ? value.values : [value]).map((item) => canonical('', item));
    return SETS.test(name) ? asSet(items) : `[${items.join()}]`;
  }
  switch (value.kind) {
    case Kind.OBJECT:
      return asSet(value.fields.map((field) => entry(field.name.value, field.value)));
    case Kind.VARIABLE:
      return `$${value.name.value}`;
    case Kind.NULL:
      return 'null';
    default: {
      // Dgraph takes a name or a value with or without quotes.
      const text = String(value.value);
      return JSON.stringify(name === 'rule' ? canonicalRule(text) : CODE.test(name) ? tokensOf(text) : text);
    }
  }
}

export const entry = (name: string, value: ValueNode) => `${name}:${canonical(name, value)}`;

export function tokensOf(code: string): string {
  return (code.match(TOKEN) ?? []).filter((token) => !token.startsWith('#')).join(' ');
}

function canonicalRule(rule: string): string {
  try {
    const [, claim, operator, operand] = CLAIM_TEST.exec(rule.trim()) ?? [];
    if (operand === undefined) return asSet(definitionsIn(rule).map(canonicalQuery));
    const value: unknown = JSON.parse(operand);
    return `${claim} ${operator} ${asSet([value].flat().map((item) => JSON.stringify(item)))}`;
  } catch {
    return tokensOf(rule);
  }
}

/** Leaves out the operation's name and the aliases, which nobody sees. */
function canonicalQuery(definition: ASTNode): string {
  return visit<string>(definition, {
    Name: { leave: ({ value }) => value },
    Argument: { enter: ({ name, value }) => entry(name.value, value), leave: String },
    VariableDefinition: {
      enter: ({ variable, type, defaultValue }) =>
        [variable.name.value, JSON.stringify(type), defaultValue && canonical('', defaultValue)].join(),
      leave: String,
    },
    NamedType: { leave: ({ name }) => name },
    Directive: { leave: ({ name, arguments: given }) => `@${name}${asSet(given)}` },
    SelectionSet: { leave: ({ selections }) => asSet(selections) },
    Field: {
      leave: (field) =>
        [field.name, asSet(field.arguments), asSet(field.directives), field.selectionSet].join(' '),
    },
    FragmentSpread: { leave: ({ name, directives }) => `...${name}${asSet(directives)}` },
    InlineFragment: { leave: (on) => `... on ${on.typeCondition}${asSet(on.directives)}${on.selectionSet}` },
    FragmentDefinition: { leave: (on) => `${on.name} on ${on.typeCondition}${on.selectionSet}` },
    OperationDefinition: {
      leave: (query) =>
        [query.operation, asSet(query.variableDefinitions), asSet(query.directives), query.selectionSet].join(
          ' ',
        ),
    },
  });
}
