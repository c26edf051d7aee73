import { type HeaderMap, queryDql } from '../dgraph/admin.ts';
import { block, bracketed, type Nodes, where } from './dql.ts';
import type { StoredField } from './layout.ts';

const PAGE_SIZE = 10_000;
const LANGUAGE = /^([a-z][a-z\d-]*|\.)$/i;

/** An entry of Dgraph's own schema. It outlives the field that it was made for. */
export interface Predicate {
  predicate: string;
  type: string;
  list?: boolean;
  lang?: boolean;
}

export interface Row<Value> {
  uid: string;
  values: Value[];
}

/** An integer past 2^53 stays its digits. */
const keepDigits = (_key: string, value: unknown, { source = '' }: { source?: string } = {}) =>
  typeof value === 'number' && !Number.isSafeInteger(value) && /^-?\d+$/.test(source) ? source : value;

/** Answers questions about the data in a Dgraph. It only reads. */
export class StoredData {
  readonly #ask: <Data>(query: string) => Promise<Data>;
  readonly #predicates: Map<string, Predicate>;

  static async open(url: string, headers: HeaderMap): Promise<StoredData> {
    const ask = <Data>(query: string) => queryDql<Data>(url, query, headers, keepDigits);
    const { schema = [] } = await ask<{ schema?: Predicate[] }>('schema { type list lang }');
    return new StoredData(ask, schema);
  }

  private constructor(ask: <Data>(query: string) => Promise<Data>, predicates: Predicate[]) {
    this.#ask = ask;
    this.#predicates = new Map(predicates.map((entry) => [entry.predicate, entry]));
  }

  predicateOf({ predicate }: StoredField): Predicate | undefined {
    return this.#predicates.get(predicate);
  }

  /** The filter for the nodes that have a value. Undefined if none can have one. */
  has(field: StoredField): string | undefined {
    const tests = this.#spellings(field).map((spelling) => `has(${spelling})`);
    return tests.length > 1 ? `(${tests.join(' or ')})` : tests[0];
  }

  async count(nodes: Nodes): Promise<number> {
    const { found } = await this.#ask<{ found: { count: number }[] }>(
      `{ ${block('found', nodes)} { count(uid) } }`,
    );
    return found[0]?.count ?? 0;
  }

  async countWith(field: StoredField, nodes: Nodes): Promise<number> {
    const has = this.has(field);
    return has ? this.count(where(nodes, has)) : 0;
  }

  /** Each of the nodes that has values for the field. `selection` follows the predicate, as an edge needs. */
  async *rows<Value>(field: StoredField, nodes: Nodes, selection = ''): AsyncGenerator<Row<Value>> {
    const [spelling] = this.#spellings(field);
    for (let after = spelling && '0x0'; after; ) {
      const page = block('found', nodes, `, first: ${PAGE_SIZE}, after: ${after}`);
      const { found } = await this.#ask<{ found: { uid: string; value?: Value | Value[] }[] }>(
        `{ ${page} { uid value: ${spelling} ${selection} } }`,
      );
      for (const { uid, value } of found)
        if (value !== undefined) yield { uid, values: Array.isArray(value) ? value : [value] };
      after = found[PAGE_SIZE - 1]?.uid;
    }
  }

  /** Dgraph refuses a language on a predicate that has none. */
  #spellings(field: StoredField): string[] {
    const { languages, predicate } = field;
    const stored = this.predicateOf(field);
    if (!stored || (languages.length > 0 && !stored.lang)) return [];
    if (languages.length === 0) return [bracketed(predicate)];
    return languages.filter((tag) => LANGUAGE.test(tag)).map((tag) => `${bracketed(predicate)}@${tag}`);
  }
}
