import {
  type GraphQLInputObjectType,
  type GraphQLInputType,
  type GraphQLSchema,
  getNamedType,
  getNullableType,
  isInputObjectType,
  isListType,
  isNonNullType,
  isUnionType,
  Kind,
  type ValueNode,
  visit,
} from 'graphql';
import { type Entry, entriesOf, listNode, objectNode, textNode } from './json.ts';

const CONNECTIVES = ['and', 'or', 'not'];
export const WHOLE_NUMBER = /^[+-]?\d+$/;
export const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;

/** In a `remove`, Dgraph takes 0.0 for every value. */
const withPlainZero = ({ value }: { value: string }) =>
  Number(value) === 0 ? { kind: Kind.INT, value: '0' } : undefined;
const isGiven = ([, { kind }]: Entry) => kind !== Kind.NULL;

/** Spells values in the one way that Dgraph reads as they are meant. */
export class PlainValues {
  /** Whether a field has had several operators, `eq` among them, and null for all. */
  isAmbiguous = false;
  readonly #schema: GraphQLSchema;
  readonly #resolve: (node: ValueNode) => ValueNode | undefined;

  constructor(schema: GraphQLSchema, resolve: (node: ValueNode) => ValueNode | undefined) {
    this.#schema = schema;
    this.#resolve = resolve;
  }

  of(written: ValueNode, declared: GraphQLInputType, isStored = false): ValueNode {
    // Inside a value, Dgraph takes a variable that is left out for null.
    const node = this.#resolve(written) ?? { kind: Kind.NULL };
    const type = getNullableType(declared);
    if (node.kind === Kind.NULL) return node;
    if (isListType(type)) {
      const items = node.kind === Kind.LIST ? node.values : [node];
      return listNode(items.map((item) => this.of(item, type.ofType, isStored)));
    }
    if (!isInputObjectType(type)) return scalar(node, String(type), isStored);
    return node.kind === Kind.OBJECT ? objectNode(this.#entries(entriesOf(node), type)) : node;
  }

  #entries(written: Entry[], type: GraphQLInputObjectType): Entry[] {
    const fields = type.getFields();
    const isStored = /(Input|Patch|Ref)$/.test(type.name);
    const entries = written.map(([name, value]): Entry => {
      const field = fields[name];
      const plain = field ? this.of(value, field.type, isStored) : value;
      if (name === 'remove') return [name, visit(plain, { FloatValue: withPlainZero })];
      // Only a null that the document has is read like this.
      if (plain.kind !== Kind.NULL || !plain.loc || isStored) return [name, plain];
      if (String(field?.type) === '[ID!]') return [name, listNode([])];
      return [name, name === 'in' && written.length === 1 ? listNode([plain]) : plain];
    });
    if (CONNECTIVES.every((name) => fields[name])) return this.#filter(entries.filter(isGiven), type);
    if (isUnionType(this.#schema.getType(type.name.replace(/(Ref|Filter)$/, ''))))
      return entries.filter(isGiven);
    // In a variable, Dgraph insists on a required list.
    const omitted = Object.values(fields).filter(
      ({ name, type }) =>
        isNonNullType(type) && isListType(type.ofType) && !written.some(([key]) => key === name),
    );
    return [...entries, ...omitted.map(({ name }): Entry => [name, listNode([])])];
  }

  /** Of several operators on one field, Dgraph picks one at random. */
  #filter(entries: Entry[], type: GraphQLInputObjectType): Entry[] {
    const parts: ValueNode[] = [];
    const kept = entries.filter(([name, value]) => {
      const operators = entriesOf(value);
      const isOperated = isInputObjectType(getNamedType(type.getFields()[name]?.type));
      if (CONNECTIVES.includes(name) || !isOperated || operators.length < 2) return true;
      const given = operators.filter(isGiven);
      this.isAmbiguous ||= given.length === 0 && operators.some(([operator]) => operator === 'eq');
      parts.push(...given.map((operator) => objectNode([[name, objectNode([operator])]])));
      return false;
    });
    if (parts.length === 0) return kept;
    const [, and] = kept.find(([name]) => name === 'and') ?? [];
    const all = listNode([...(and?.kind === Kind.LIST ? and.values : []), ...parts]);
    return [...kept.filter(([name]) => name !== 'and'), ['and', all]];
  }
}

function scalar(node: ValueNode, type: string, isStored: boolean): ValueNode {
  // A write would take it for an integer.
  if (type === 'Float' && 'value' in node && /^-?\d{19,}$/.test(String(node.value)))
    return { kind: Kind.FLOAT, value: `${node.value}.0` };
  if (node.kind === Kind.STRING) {
    if (type === 'Int64' && WHOLE_NUMBER.test(node.value))
      return { kind: Kind.INT, value: String(BigInt(node.value)) };
    if (type === 'Float' && NUMBER.test(node.value)) return { kind: Kind.FLOAT, value: node.value };
  }
  if (node.kind === Kind.FLOAT && /^Int(64)?$/.test(type) && Number.isSafeInteger(Number(node.value)))
    return { kind: Kind.INT, value: String(Number(node.value)) };
  if (node.kind !== Kind.INT) return node;
  if (type === 'ID') return textNode(node.value);
  const date = type === 'DateTime' && isStored && new Date(Number(node.value) * 1000).toJSON();
  return date && /^\d{4}-/.test(date) ? textNode(date.replace('.000', '')) : node;
}
