import {
  type ASTKindToNode,
  type ASTNode,
  type DocumentNode,
  type FieldNode,
  isValueNode,
  Kind,
  type OperationDefinitionNode,
  parse,
  parseValue,
  print,
  type ValueNode,
  visit,
} from 'graphql';
import type { Random } from '../random.ts';
import { fromJson, listNode, nameNode, textNode, toJson } from './json.ts';
import { printOnOneLine } from './operation.ts';
import type { Params } from './requests.ts';

const VALUES = [
  ...'{} [] [[]] [{}] [null] null 5 -1 1.5 2147483648 true Unknown "" "x" "5" "1.5" {eq:{}} {and:"x"}'.split(
    ' ',
  ),
  ...['"has(dgraph.type)"', '"uid(0x1)"', '"x\\") OR has(dgraph.type"', '{eq: "1) OR has(dgraph.type"}'],
  ...['{uid: "0x1"}', '{has: "dgraph.type"}', '["a", 1]'],
];
const DIRECTIVES = [
  ...['@include(if: {})', '@include(if: "true")', '@include(if: [true])', '@skip(if: null)', '@skip(if: 0)'],
  ...['@skip', '@skip(unless: true)', '@skip(if: false) @skip(if: true)', '@skip(if: $unknown)', '@unknown'],
  ...['@cascade(fields: 5)', '@cascade(fields: {})', '@cascade(fields: ["unknown"])', '@search', '@id'],
];
const TYPES = ['Int', 'String', 'ID', 'Boolean', 'Float', '[String]', 'Unknown', 'Query'];

/** A node that prints as this text. No later damage can get inside it. */
const raw = nameNode;
const otherCase = (text: string) =>
  text.replace(/[a-z]/i, (first) => (first < 'a' ? first.toLowerCase() : first.toUpperCase()));

/** Breaks a request in one or two ways. It knows no types: whether the result is still valid is the oracle's to say. */
export function damage(random: Random, typeNames: string[], { query, variables }: Params): Params {
  /** Replaces one of the nodes that `change` has a replacement for. `null` deletes it. */
  function edit<Root extends ASTNode>(
    root: Root,
    change: (node: ASTNode) => ASTNode | null | undefined,
  ): Root {
    const edits: [ASTNode, ASTNode | null][] = [];
    const enter = (node: ASTNode, key: unknown) => {
      const replacement = node === root || key === 'variable' ? undefined : change(node);
      if (replacement !== undefined) edits.push([node, replacement]);
    };
    visit(root, { enter });
    const [target, replacement] = random.pick(edits) ?? [];
    return visit(root, { leave: (node) => (node === target ? replacement : undefined) });
  }
  const on =
    <K extends Kind>(kind: K, change: (node: ASTKindToNode[K]) => ASTNode | null | undefined) =>
    <Root extends ASTNode>(root: Root) =>
      edit(root, (node) => (node.kind === kind ? change(node as ASTKindToNode[K]) : undefined));
  const onValue =
    (change: (node: ValueNode) => ValueNode) =>
    <Root extends ASTNode>(root: Root) =>
      edit(root, (node) => (isValueNode(node) ? change(node) : undefined));
  const misspelt = ({ value }: { value: string }) =>
    nameNode(random.pick([otherCase(value), `${value}s`, 'uid']));
  const withSelection = (text: (first: FieldNode) => string) =>
    on(Kind.SELECTION_SET, (node) => {
      const first = node.selections.find((each) => each.kind === Kind.FIELD);
      return first && ({ ...node, selections: [...node.selections, raw(text(first))] } as ASTNode);
    });

  const replaceValue = onValue(() => parseValue(random.pick(VALUES)));
  const ofValues: (<Root extends ASTNode>(root: Root) => Root)[] = [
    replaceValue,
    replaceValue,
    replaceValue,
    onValue((node) => listNode([node])),
    on(Kind.OBJECT_FIELD, (node) => ({ ...node, name: misspelt(node.name) })),
    on(Kind.OBJECT_FIELD, () => null),
    on(Kind.OBJECT, (node) => ({ ...node, fields: [...node.fields, ...node.fields.slice(0, 1)] })),
    on(Kind.ENUM, (node) => random.pick([textNode(node.value), { ...node, value: otherCase(node.value) }])),
    on(Kind.STRING, ({ value }) => textNode(otherCase(value))),
    on(random.pick([Kind.INT, Kind.FLOAT] as const), ({ value }) => textNode(value)),
    on(Kind.LIST, ({ values }) => values[0]),
  ];
  const spoil = <Root extends ASTNode>(root: Root) => random.pick(ofValues)(root);
  // Dgraph doesn't validate an object that stands for a list.
  const unbracket = on(Kind.LIST, ({ values: [item] }) =>
    item?.kind === Kind.OBJECT ? spoil(item) : undefined,
  );
  const anyValue = [...ofValues, unbracket, unbracket, unbracket];

  const ofDocument: ((root: DocumentNode) => DocumentNode)[] = [
    on(Kind.ARGUMENT, () => null),
    on(Kind.ARGUMENT, (node) =>
      random.pick([{ ...node, name: misspelt(node.name) }, raw(`${print(node)} ${print(node)}`)]),
    ),
    on(Kind.FIELD, (node) => ({ ...node, name: misspelt(node.name) })),
    on(Kind.FIELD, (node) =>
      node.arguments?.length ? undefined : { ...node, name: raw(`${node.name.value}()`) },
    ),
    on(Kind.FIELD, (node) => ({ ...node, directives: [raw(random.pick(DIRECTIVES))] }) as unknown as ASTNode),
    on(
      Kind.FIELD,
      (node) => ({ ...node, selectionSet: node.selectionSet ? undefined : raw('{ id }') }) as ASTNode,
    ),
    on(Kind.VARIABLE_DEFINITION, (node) => random.pick([null, raw(`${print(node)} $unused: Int`)])),
    on(
      Kind.VARIABLE_DEFINITION,
      (node) => ({ ...node, defaultValue: raw(random.pick(VALUES)) }) as unknown as ASTNode,
    ),
    on(Kind.VARIABLE_DEFINITION, ({ variable, type }) => {
      const looser = [print(type).replaceAll('!', ''), print(type).replace(/\W/g, '')];
      return raw(`${print(variable)}: ${random.pick([...looser, random.pick(TYPES)])}`);
    }),
    withSelection((first) =>
      print({
        ...spoil(first),
        alias: nameNode('unused'),
        directives: [raw('@skip(if: true)')],
      } as unknown as ASTNode),
    ),
    withSelection((first) => print(spoil(first))),
    withSelection(({ alias, name }) => `${(alias ?? name).value}: __typename`),
    withSelection((first) => `... on ${random.pick([...typeNames, ...TYPES])} { ${print(first)} }`),
    withSelection(() => random.pick(['...Unknown', '...Root'])),
  ];

  let [document, values] = [parse(query), fromJson(variables)];
  const text = () => print(document) + toJson(values);
  for (let left = random.pick([1, 1, 2]); left > 0; ) {
    const before = text();
    if (random.chance(0.3)) values = random.pick(anyValue)(values);
    else document = random.pick(random.chance(0.55) ? anyValue : ofDocument)(document);
    if (text() !== before) left--;
  }
  if (random.chance(0.92)) return { query: printOnOneLine(document), variables: toJson(values) };

  const named = (from: DocumentNode, name: string) =>
    printOnOneLine({ ...(from.definitions[0] as OperationDefinitionNode), name: nameNode(name) });
  const [, ...fragments] = parse(query).definitions.map(printOnOneLine);
  const operations = [named(parse(query), 'Selected'), named(document, 'Other')];
  return { query: [...operations, ...fragments].join(' '), variables, operationName: 'Selected' };
}
