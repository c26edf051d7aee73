import {
  type ASTNode,
  type EnumValueNode,
  Kind,
  type NameNode,
  type ObjectFieldNode,
  type ValueNode,
} from 'graphql';
import type { Selection } from '../../../src/graphql/reading/plan.ts';
import { directiveOf } from '../../../src/graphql/schema/directives.ts';
import { entryOf } from '../../../src/graphql/schema/model.ts';
import { isRootType } from '../../../src/graphql/schema/schema.ts';
import type { InputSchema } from '../input-schema.ts';
import { closestName } from '../spelling.ts';
import { operatorsOf } from './operators.ts';

export interface Mistake {
  message: string;
  node: ASTNode;
}

const GENERATED_ARGUMENTS: Record<string, string[]> = {
  aggregate: ['filter'],
  add: ['input', 'upsert'],
  update: ['input'],
  delete: ['filter'],
};

export function unknownName(lack: string, node: NameNode | EnumValueNode, known: string[]): Mistake {
  const meant = closestName(node.value, known);
  return { message: `${lack} "${node.value}".${meant ? ` Did you mean "${meant}"?` : ''}`, node };
}

/** The unknown names among a field's arguments, and inside the filters, orders and inputs that are written out. */
export function argumentMistakes(selection: Selection, schema: InputSchema): Mistake[] {
  const { node, field } = selection;
  const taken = argumentsOf(selection, schema);
  const reader = new ValueReader(schema);
  const type = field.subject ?? field.type;
  return (node.arguments ?? []).flatMap(({ name, value }) => {
    if (taken && !taken.includes(name.value))
      return unknownName(`${node.name.value} has no argument`, name, taken);
    if (field.custom || !schema.api.type(type) || schema.api.type(type)?.kind === 'union') return [];
    if (name.value === 'filter') return reader.filter(type, value);
    if (name.value === 'order') return reader.order(type, value);
    if (name.value !== 'input') return [];
    return field.generated === 'update' ? reader.update(type, value) : reader.input(type, value);
  });
}

/** Undefined where they are not known. */
function argumentsOf({ node, field, parent }: Selection, schema: InputSchema): string[] | undefined {
  const { generated, type, isList } = field;
  const definition = schema.definitionOf(parent === 'Subscription' ? 'Query' : parent, node.name.value);
  const declared = definition?.arguments?.map(({ name }) => name.value) ?? [];
  if (field.custom && isRootType(parent)) return declared;
  const { idField = [], keys } = schema.api.lookups(type);
  if (generated === 'get') return [idField, ...keys].flat();
  if (generated && generated !== 'query') return GENERATED_ARGUMENTS[generated];
  if (!node.selectionSet) return declared;
  return [...declared, 'filter', ...(isList ? ['order', 'first', 'offset'] : [])];
}

class ValueReader {
  readonly #schema: InputSchema;

  constructor(schema: InputSchema) {
    this.#schema = schema;
  }

  filter(type: string, filter: ValueNode): Mistake[] {
    return entriesOf(filter).flatMap(({ name, value }) => {
      if (['and', 'or', 'not'].includes(name.value)) return this.filter(type, value);
      if (name.value === 'has') return this.#namedFields(type, value);
      const field = entryOf(this.#schema.api.type(type)?.fields, name.value);
      if (!field) return this.#unknownField(type, name);
      const place = `${type}.${name.value}`;
      const definition = this.#schema.definitionOf(type, name.value) ?? {};
      if (!directiveOf(definition, 'search') && !field.isKey && field.type !== 'ID')
        return { message: `${place} has no @search, so it can't be in a filter.`, node: name };
      const operators = operatorsOf(field, definition, this.#schema.api.type(field.type)?.kind === 'enum');
      return [
        ...this.#words(field.type, value),
        ...entriesOf(value).flatMap((operator) =>
          !operators || operators.includes(operator.name.value)
            ? this.#words(field.type, operator.value)
            : unknownName(`The index of ${place} has no operator`, operator.name, operators),
        ),
      ];
    });
  }

  order(type: string, order: ValueNode): Mistake[] {
    return entriesOf(order).flatMap(({ name, value }) => {
      if (name.value === 'then') return this.order(type, value);
      if (name.value === 'asc' || name.value === 'desc') return this.#namedFields(type, value);
      return unknownName('An order has no field', name, ['asc', 'desc', 'then']);
    });
  }

  update(type: string, input: ValueNode): Mistake[] {
    return entriesOf(input).flatMap(({ name, value }) => {
      if (name.value === 'filter') return this.filter(type, value);
      if (name.value === 'set' || name.value === 'remove') return this.input(type, value);
      return unknownName('The input of an update has no field', name, ['filter', 'set', 'remove']);
    });
  }

  input(typeName: string, input: ValueNode): Mistake[] {
    const type = this.#schema.api.type(typeName);
    if (!type || type.kind === 'enum') return this.#words(typeName, input);
    if (type.kind === 'union') return [];
    return entriesOf(input).flatMap(({ name, value }) => {
      const field = entryOf(type.fields, name.value);
      if (field) return this.input(field.type, value);
      return name.value === type.passwordField ? [] : this.#unknownField(typeName, name);
    });
  }

  /** A bare word is a value only of an enum that lists it. */
  #words(type: string, value: ValueNode): Mistake[] {
    if (value.kind === Kind.LIST) return value.values.flatMap((item) => this.#words(type, item));
    const { values } = this.#schema.api.type(type) ?? {};
    if (value.kind !== Kind.ENUM || values?.includes(value.value)) return [];
    return [unknownName(`${type} has no value`, value, values ?? [])];
  }

  #namedFields(type: string, value: ValueNode): Mistake[] {
    if (value.kind === Kind.LIST) return value.values.flatMap((item) => this.#namedFields(type, item));
    const isKnown = value.kind !== Kind.ENUM || entryOf(this.#schema.api.type(type)?.fields, value.value);
    return isKnown ? [] : [this.#unknownField(type, value)];
  }

  #unknownField(type: string, node: NameNode | EnumValueNode): Mistake {
    return unknownName(`${type} has no field`, node, Object.keys(this.#schema.api.type(type)?.fields ?? {}));
  }
}

/** Of an object, or of each object in a list. */
function entriesOf(value: ValueNode): readonly ObjectFieldNode[] {
  if (value.kind === Kind.LIST) return value.values.flatMap(entriesOf);
  return value.kind === Kind.OBJECT ? value.fields : [];
}
