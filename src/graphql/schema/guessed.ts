import { type Lookups, NO_LOOKUPS } from './lookups.ts';
import type { SchemaHeaders } from './model.ts';
import { type Field, type Generated, isRootType, type Schema } from './schema.ts';

const READS = /^(get|query|aggregate|check)./;
const WRITES = /^(add|update|delete)./;
const PLURAL = /([^sui]s|List|[cC]hildren|[pP]eople)$/;

/** Stands in for a schema that can't be read. It goes by the names that Dgraph generates, and by plurals. */
export class GuessedSchema implements Schema {
  readonly model = undefined;
  readonly headers: SchemaHeaders;
  readonly #listFields: readonly string[];

  constructor(listFields: readonly string[], headers: SchemaHeaders = {}) {
    this.headers = headers;
    this.#listFields = listFields;
  }

  withHeaders(headers: SchemaHeaders): GuessedSchema {
    return new GuessedSchema(this.#listFields, headers);
  }

  field(parent: string, name: string): Field {
    const isListed = this.#listFields.includes(name);
    if (isRootType(parent)) {
      const verb = (parent === 'Mutation' ? WRITES : READS).exec(name)?.[1];
      const generated = (verb === 'check' ? 'password' : verb) as Generated | undefined;
      return { type: '', isGuess: true, generated, isList: isListed || /^query./.test(name) };
    }
    const isList = isListed || (this.#listFields.length === 0 && PLURAL.test(name));
    return {
      type: '',
      isGuess: true,
      isList,
      generated: name.endsWith('Aggregate') ? 'aggregate' : undefined,
    };
  }

  type(): undefined {
    return undefined;
  }

  lookups(): Lookups {
    return NO_LOOKUPS;
  }

  membersOf(name: string): string[] {
    return [name];
  }
}
