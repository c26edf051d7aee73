import { text } from 'node:stream/consumers';
import { isEdge, type Layout } from '../schemas/layout.ts';
import { send } from '../servers.ts';
import { type Dump, describe, differences, predicateOf, TYPE } from './dump.ts';

type Kind = 'edge' | 'vector' | 'password' | 'text' | 'value';
type Row = Record<string, unknown>;

/** A password can't be read, so a dump shows only that there is one. */
const PASSWORD = '"password"';

const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };
const keepDigits = (_key: string, value: unknown, context?: { source: string }) =>
  typeof value === 'number' && context ? rawJSON(context.source) : value;

/** Reads and replaces the data of one schema through DQL, so that neither GraphQL nor `@auth` is in the way. */
export class Store {
  readonly #alphaUrl: string;
  readonly #kinds = new Map<string, Kind>();
  readonly #typeNames: string[];

  constructor(alphaUrl: string, layout: Layout) {
    this.#alphaUrl = alphaUrl;
    this.#typeNames = [...new Set([...layout.types.values()].map(({ storedAs }) => storedAs))];
    for (const field of [...layout.types.values()].flatMap(({ fields }) => [...fields.values()])) {
      const { predicate, cell, type, isVector } = field;
      if (!predicate || !cell) continue;
      if (cell !== predicate) this.#kinds.set(predicate, 'text');
      else if (isEdge(layout, field)) this.#kinds.set(predicate, 'edge');
      else if (!this.#kinds.has(predicate))
        this.#kinds.set(predicate, isVector ? 'vector' : type === 'Password' ? 'password' : 'value');
    }
  }

  async dump(): Promise<Dump> {
    const sources = this.#sources();
    const blocks = sources.map(({ func, predicate }, index) => {
      const kind = this.#kinds.get(predicate);
      const suffix = kind === 'edge' ? ' { uid }' : kind === 'text' ? '@*' : '';
      return `b${index}(func: ${func}) { uid ${kind === 'password' ? '' : `<${predicate}>${suffix}`} }`;
    });
    const data = await this.#call('query', JSON.stringify({ query: `{ ${blocks.join(' ')} }` }));

    const dump: Dump = new Map();
    for (const [index, { predicate }] of sources.entries()) {
      const kind = this.#kinds.get(predicate);
      for (const { uid, ...cells } of data[`b${index}`] ?? []) {
        const node = dump.get(uid as string) ?? new Map<string, string[]>();
        dump.set(uid as string, node);
        if (kind === 'password') node.set(predicate, [PASSWORD]);
        for (const [cell, value] of Object.entries(cells)) {
          const values = Array.isArray(value) && kind !== 'vector' ? value : [value];
          node.set(cell, values.map((each) => JSON.stringify(each)).sort());
        }
      }
    }
    return dump;
  }

  /** Puts the data back as it was, on the same uids. Without `current`, it starts by deleting everything. */
  async restore(wanted: Dump, current?: Dump): Promise<void> {
    if (!current) await this.clear();
    const changed = differences(current ?? new Map(), wanted);
    if (changed.length === 0) return;
    const node = (uid: string, cell: string, json: string) => `{"uid":"${uid}","${cell}":${json}}`;
    const deletes = changed
      .filter(({ before }) => before.length > 0)
      .map(({ uid, cell }) => node(uid, cell, 'null'));
    const sets = changed.flatMap(({ uid, cell, after }) =>
      after.map((json) =>
        node(uid, cell, this.#kinds.get(predicateOf(cell)) === 'vector' ? `"${json}"` : json),
      ),
    );
    if (deletes.length > 0) await this.#mutate(`{"delete":[${deletes}]}`);
    if (sets.length > 0) await this.#mutate(`{"set":[${sets}]}`);

    const [left] = differences(await this.dump(), wanted);
    if (left && current) return this.restore(wanted);
    if (left) throw new Error(`the data could not be put back: ${describe(left)}`);
  }

  /** It reads no value, since a write may have stored one that can't be read. */
  async clear(): Promise<void> {
    const sources = this.#sources();
    const query = `{ ${sources.map(({ func }, index) => `v${index} as var(func: ${func})`).join(' ')} }`;
    const deletes = sources.map(({ predicate }, index) => ({ uid: `uid(v${index})`, [predicate]: null }));
    await this.#mutate(JSON.stringify({ query, delete: deletes }));
  }

  #sources(): { func: string; predicate: string }[] {
    return [
      ...this.#typeNames.map((name) => ({ func: `type(<${name}>)`, predicate: TYPE })),
      ...[...this.#kinds].map(([predicate, kind]) => ({
        func: `has(<${predicate}>${kind === 'text' ? '@.' : ''})`,
        predicate,
      })),
    ];
  }

  #mutate(body: string): Promise<unknown> {
    return this.#call('mutate?commitNow=true', body);
  }

  async #call(path: string, body: string): Promise<Record<string, Row[]>> {
    const { data, errors } = JSON.parse(
      await text(await send(`${this.#alphaUrl}/${path}`, body)),
      keepDigits,
    );
    if (errors) throw new Error(`DQL failed: ${errors[0].message}`);
    return data;
  }
}
