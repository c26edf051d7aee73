import { type ASTNode, Kind } from 'graphql';
import { digitsOf, isRecord } from '../../base/json.ts';
import { keepShape } from '../../base/shapes.ts';
import { DIRECTIVES } from '../api/built-in.ts';
import type { Schema } from '../api/schema.ts';
import { type Input, type InputType, isLookup, type TypeRef, typeRef } from '../api/types.ts';
import { typeText } from '../schema/syntax.ts';
import { isAbsent, ORIGINS, type Selection, type Tree, type WithOrigins } from './tree.ts';

/** A tree as Dgraph gets it. */
export interface Printed {
  text: string;
  variables: Input | undefined;
  /** For each line of the text, what the caller wrote. A field begins its line. */
  sources: ASTNode[];
}

/** Dgraph closes its socket on a longer message. */
export const MAX_SOCKET_BYTES = 4096;
const [INTEGERS, NUMBERS] = [/^Int(64)?$/, /^(Int|Int64|Float|DateTime)$/];

/**
 * Values go in variables, which Dgraph validates in full and reads with less CPU. A value whose type is guessed has to
 * go as the caller gave it.
 */
export function print(tree: Tree, schema: Schema): Printed {
  for (const input of tree.gaps) for (const name in input) input[name] ??= null;
  const printed = new Printer(tree, schema, false).print();
  if (tree.type !== 'subscription' || JSON.stringify(printed.variables ?? {}).length > MAX_SOCKET_BYTES)
    return printed;
  return new Printer(tree, schema, true).print();
}

export function holdsNumber(value: unknown): boolean {
  return Array.isArray(value) || isRecord(value)
    ? Object.values(value).some(holdsNumber)
    : digitsOf(value) !== undefined;
}

class Printer {
  readonly #tree: Tree;
  readonly #schema: Schema;
  /** Dgraph's socket reads each number in a variable as a float, so they are all written into the text. */
  readonly #isForSocket: boolean;
  readonly #sources: ASTNode[];
  readonly #variables: Input = {};
  readonly #declarations: string[] = [];
  /** The types of the numbers that the current field needs in the text. */
  #inlined: RegExp | undefined;

  constructor(tree: Tree, schema: Schema, isForSocket: boolean) {
    this.#tree = tree;
    this.#schema = schema;
    this.#isForSocket = isForSocket;
    this.#sources = [tree.definition];
    keepShape(this);
  }

  print(): Printed {
    const { type, definition, roots } = this.#tree;
    const body = this.#selections(roots);
    const hasVariables = this.#declarations.length > 0;
    return {
      text: `${type} ${definition.name?.value ?? ''}${hasVariables ? `(${this.#declarations})` : ''}{${body}}`,
      variables: hasVariables ? this.#variables : undefined,
      sources: this.#sources,
    };
  }

  #selections(selections: Selection[]): string {
    let text = '';
    let open: readonly string[] = [];
    for (const selection of selections) {
      const { fragments, node } = selection;
      if (fragments.length + open.length > 0 && String(fragments) !== String(open)) {
        text +=
          '}'.repeat(open.length) + fragments.map((type) => this.#line(`...on ${type}{`, node)).join('');
        open = fragments;
      }
      text += this.#field(selection);
    }
    return text + '}'.repeat(open.length);
  }

  #field({ key, name, field, args, cascade, below, isLeaf, node }: Selection): string {
    // Dgraph can't look a node up by a number in a variable.
    const takesKeys = isLookup(field) || field.generated === 'similar';
    this.#inlined = this.#isForSocket ? NUMBERS : takesKeys ? INTEGERS : undefined;
    let text =
      this.#line(key === name ? name : `${key}:${name}`, node) + this.#arguments(args, field.arguments);
    if (cascade) text += `@cascade${this.#arguments(cascade, DIRECTIVES.cascade)}`;
    if (isLeaf) return text;
    // GraphQL has no empty selection, and Dgraph leaves out a stored node of which nothing is asked.
    const isStored = field.generated === 'entities' || (this.#schema.storedType(field.type) && !field.custom);
    const filler = isStored ? ' __typename' : ' __typename@skip(if:true)';
    return `${text}{${below.length > 0 ? this.#selections(below) : filler}}`;
  }

  #line(text: string, source: ASTNode): string {
    this.#sources.push(source);
    return `\n${text}`;
  }

  #arguments(args: Input, type: InputType): string {
    const text = this.#fields(args, type);
    return text && `(${text})`;
  }

  #fields(input: Input, type: InputType | undefined): string {
    let text = '';
    for (const name in input)
      text += `${text && ','}${name}:${this.#member(input, name, type?.fields?.get(name))}`;
    return text;
  }

  #member(container: object & WithOrigins, key: string, known: TypeRef | undefined): string {
    const value: unknown = Reflect.get(container, key);
    const origin = container[ORIGINS]?.get(key);
    const variable = origin?.kind === Kind.VARIABLE_DEFINITION ? origin : undefined;
    const ref = known?.text ? known : variable && typeRef(typeText(variable.type));
    const isComposite = Array.isArray(value) || isRecord(value);
    if (!ref)
      return isComposite ? this.#literal(value) : origin ? String(value) : JSON.stringify(value ?? null);
    const digits = digitsOf(value);
    if (digits && this.#inlined?.test(ref.name)) return digits;
    const isTyped = ref.item ?? ref.type?.fields?.size;
    if (this.#isForSocket && isComposite && isTyped && holdsNumber(value)) return this.#literal(value, ref);

    let name = variable?.variable.name.value ?? (/^\d/.test(key) ? 'item' : key);
    // This also passes over `__proto__`.
    while (name in this.#variables) name += this.#declarations.length;
    this.#variables[name] = value;
    // With a default it may have been declared as optional, although its place is required.
    this.#declarations.push(`$${name}:${ref.text}${ref.isRequired || isAbsent(value) ? '' : '!'}`);
    return `$${name}`;
  }

  #literal(value: unknown[] | Input, ref?: TypeRef): string {
    if (!Array.isArray(value)) return `{${this.#fields(value, ref?.type)}}`;
    return `[${value.map((_, index) => this.#member(value, String(index), ref?.item))}]`;
  }
}
