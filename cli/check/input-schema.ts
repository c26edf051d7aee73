import type { FieldDefinitionNode, ObjectTypeDefinitionNode } from 'graphql';
import {
  AUTHORIZATION_LINE,
  closestName,
  definitionsIn,
  parseSchema,
  Schema,
  type SchemaModel,
  type TypeModel,
} from '../../src/internal.ts';
import { findAuthorization } from '../authorization.ts';

/** A comment's first words, if JSON or the older form's quoted key follows them. */
const MARKED_COMMENT = /#\s*(\w+\W\w+|\w+)\b(?:[\s:]*\{|(?: +\S+){3} +")/;

/** The gateway's model of a schema, with the details that the gateway has no use for and drops. */
export class InputSchema {
  /** Where it came from: a file, an address, or the option. */
  readonly origin: string;
  readonly model: SchemaModel;
  readonly api: Schema;
  /** It may hold keys, and is never to be shown. */
  readonly sdl: string;
  readonly #definitions: Map<string | undefined, ObjectTypeDefinitionNode[]>;

  /** Throws a TypeError with the reason, which never quotes the text. */
  constructor(origin: string, sdl: string) {
    this.origin = origin;
    this.sdl = sdl;
    this.model = parseSchema(sdl);
    this.api = new Schema(this.model);
    const definitions = definitionsIn(sdl) as readonly ObjectTypeDefinitionNode[];
    this.#definitions = Map.groupBy(definitions, ({ name }) => name?.value);

    // Code generators write the generated API to a file of the same usual name. It has no rules in it.
    const plain = Object.entries(this.model.types.Query?.fields ?? {}).find(([, { custom }]) => !custom);
    if (plain) {
      throw new TypeError(
        `it is not a schema that Dgraph takes as input, since Query.${plain[0]} has neither @custom nor @lambda`,
      );
    }
  }

  /** The types and interfaces whose nodes Dgraph stores. */
  storedTypes(): [string, TypeModel][] {
    return Object.entries(this.model.types).filter(
      ([name, { kind }]) => kind !== 'union' && this.api.storedType(name),
    );
  }

  /** Whether Dgraph generates this root field. */
  generates(root: string, field: string): boolean {
    const { generated, isGuess } = this.api.field(root, field);
    return generated !== undefined && !isGuess;
  }

  /** That of `Dgraph.Authorization`. A line that Dgraph would refuse has none. */
  audience(): string[] {
    try {
      return findAuthorization({ path: this.origin, text: this.sdl })?.audience ?? [];
    } catch {
      return [];
    }
  }

  /** The number of a line that is meant as `Dgraph.Authorization`, in a schema where Dgraph finds none. */
  misspeltAuthorizationLine(): number | undefined {
    if (this.sdl.search(AUTHORIZATION_LINE) >= 0) return undefined;
    const index = this.sdl.split('\n').findIndex((line) => {
      const [, mark = ''] = MARKED_COMMENT.exec(line.toLowerCase()) ?? [];
      return /^dgraph\W?auth/.test(mark) || closestName(mark, ['dgraph.authorization']);
    });
    return index < 0 ? undefined : index + 1;
  }

  /** A type's definition, and those of its interfaces. */
  familyOf(type: string): ObjectTypeDefinitionNode[] {
    const own = this.#definitions.get(type) ?? [];
    const interfaces = own.flatMap(({ interfaces = [] }) => interfaces);
    return [...own, ...interfaces.flatMap(({ name }) => this.#definitions.get(name.value) ?? [])];
  }

  /** An interface's field replaces the one that a type repeats. */
  definitionOf(type: string, field: string): FieldDefinitionNode | undefined {
    return this.familyOf(type)
      .flatMap(({ fields = [] }) => fields)
      .findLast(({ name }) => name.value === field);
  }

  /** An inherited field is stored under its interface's name. */
  predicateOf(type: string, field: string): string {
    const { predicate, origin = type } = this.api.field(type, field);
    return predicate ?? `${origin}.${field}`;
  }
}
