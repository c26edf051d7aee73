import { getNamedType, getNullableType, isAbstractType, isLeafType, isListType } from 'graphql';

const LEAVES = {
  String: ['a', '', 'q"\\', 5, 1.5, true],
  Int: [0, -7, 2 ** 31 - 1, '12', true],
  Float: [1.5, 0, 1e21, '2.5', false],
  Boolean: [true, false, 0, 2],
  ID: ['x', 7],
  Mood: ['GOOD', 'BAD'],
};
const MISFITS = [{}, [], 'text', 1.5, 2 ** 31, ''];
/** Dgraph has its own scalars and its own orders for the others, which graphql-js doesn't know. */
const UNSPECIFIED = /^(big|when|tally|spot|code|id|\w+Aggregate)$/;

/** Draws values for resolvers to return, and selections from them. `stored` has the nodes by their types. */
export class Draw {
  fragments = [];

  constructor(random, api, stored) {
    Object.assign(this, { random, api, stored });
  }

  value(type, depth = 0) {
    const { random } = this;
    const inner = getNullableType(type);
    if (random.chance(depth > 3 && !isLeafType(inner) ? 1 : 0.07)) return null;
    if (random.chance(0.03)) return { $error: 'REFUSED' };
    if (isListType(inner))
      return random.chance(0.03)
        ? 5
        : Array.from({ length: random.below(4) }, () => this.value(inner.ofType, depth + 1));
    if (isLeafType(inner)) return random.pick(random.chance(0.05) ? MISFITS : LEAVES[inner.name]);

    const member = isAbstractType(inner) ? random.pick(this.api.getPossibleTypes(inner)) : inner;
    const nodes = this.stored[member.name];
    if (nodes) {
      const node = random.pick([...nodes, { id: '0xfffff', label: 'nothing' }]);
      const key = node.label && member.name !== 'Memo' && random.chance(0.5) ? 'label' : 'id';
      const isNamed = inner.name === 'Outcome' || random.chance(0.5);
      return { [key]: node[key], pages: -1, ...(isNamed && { __typename: member.name }) };
    }
    const fields = this.#fieldsOf(member).map((field) => [field.name, this.value(field.type, depth + 1)]);
    return { __typename: member.name, ...Object.fromEntries(fields) };
  }

  /** Nothing for a leaf. */
  selections(outer, depth = 0) {
    const type = getNamedType(outer);
    if (isLeafType(type)) return '';
    return `{ ${Array.from({ length: 1 + this.random.below(4) }, () => this.#selection(type, depth)).join(' ')} }`;
  }

  /** Puts selections into a fragment, now and then. */
  wrapped(type, selections) {
    if (this.random.chance(0.5)) return `... on ${type} ${this.condition()} ${selections}`;
    this.fragments.push(`fragment F${this.fragments.length} on ${type} ${selections}`);
    return `...F${this.fragments.length - 1} ${this.condition()}`;
  }

  condition() {
    const { random } = this;
    return random.chance(0.15)
      ? `@${random.pick(['skip', 'include'])}(if: ${random.pick(['$yes', '$no', 'true', 'false'])})`
      : '';
  }

  #selection(type, depth) {
    const { random, api } = this;
    if (depth < 4 && random.chance(isAbstractType(type) ? 0.6 : 0.15)) {
      const member = isAbstractType(type) ? random.pick(api.getPossibleTypes(type)) : type;
      const condition = random.pick([member, member, type, ...member.getInterfaces()]);
      return this.wrapped(condition, this.selections(condition, depth + 1));
    }
    const fields = this.#fieldsOf(type).filter((field) => depth < 4 || isLeafType(getNamedType(field.type)));
    const field = random.pick([...fields, ...fields, undefined]);
    // Dgraph drops a node behind an edge, if nothing but `__typename` is selected and that has two names.
    if (!field) return `__typename ${this.condition()}`;
    const { name } = field;
    const alias = random.chance(0.25)
      ? `${random.pick(['a', 'b'])}${name}: `
      : random.chance(0.02)
        ? 'key: '
        : '';
    return `${alias}${name} ${this.condition()} ${this.selections(field.type, depth + 1)}`;
  }

  #fieldsOf(type) {
    return Object.values(type.getFields?.() ?? {}).filter(({ name }) => !UNSPECIFIED.test(name));
  }
}
