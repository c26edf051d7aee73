import { TYPE_PREDICATE } from '../../graphql/reading/predicates.ts';
import type { Draft, Quad } from './draft.ts';
import { isBlank } from './statements.ts';
import type { Storage } from './storage.ts';

/** What Dgraph holds about the nodes and keys that a mutation touches. */
export interface Stored {
  /** The values of `dgraph.type`, by node. */
  types: Map<string, string[]>;
  /** The nodes behind the edges that the mutation replaces or takes away, by subject and predicate. */
  edges: Map<string, Map<string, string[]>>;
  /** The nodes that have the value of an `@id`, by predicate and value. */
  holders: Map<string, string[]>;
}

type Row = { uid: string; [TYPE_PREDICATE]?: string[]; [predicate: string]: unknown };
type Query = (dql: string, variables: Record<string, string>) => Promise<Record<string, Row[] | undefined>>;

const NODE = `uid ${TYPE_PREDICATE}`;

export const isKeyValue = ({ predicate, key, literal }: Quad, storage: Storage) =>
  literal !== undefined && storage.fieldsIn(predicate).some((field) => field.isKey && field.key === key);

/** Reads it in one query, or in none if the mutation only adds nodes that have no key. */
export async function lookUp(draft: Draft, storage: Storage, query: Query): Promise<Stored> {
  const { set, delete: remove, erased } = draft;
  const blocks: string[] = [];
  const select = (name: string, nodes: (string | undefined)[], selection: string) => {
    const uids = [...new Set(nodes)].filter((node) => node && !isBlank(node));
    if (uids.length > 0) blocks.push(`${name}(func: uid(${uids.join(', ')})) { ${selection} }`);
  };
  const touched = [...set, ...remove].flatMap(({ subject, target }) => [subject, target]);
  select('nodes', touched, NODE);
  select('erased', [...erased], `${NODE} expand(_all_) { ${NODE} }`);

  const inversesOf = ({ predicate }: Quad) => storage.fieldsIn(predicate).filter(({ inverse }) => inverse);
  const replacing = set.filter((quad) => inversesOf(quad).some(({ isList }) => !isList));
  const emptying = remove.filter((quad) => !quad.target && inversesOf(quad).length > 0);
  for (const [predicate, quads] of Map.groupBy([...replacing, ...emptying], (quad) => quad.predicate)) {
    const subjects = quads.map(({ subject }) => subject);
    select(`edges${blocks.length}`, subjects, `${NODE} <${predicate}> { ${NODE} }`);
  }

  const variables: [name: string, text: string][] = [];
  const keys = set.filter((quad) => isKeyValue(quad, storage));
  for (const [key, quads] of Map.groupBy(keys, (quad) => quad.key)) {
    const names = quads.map(({ literal }) => {
      const name = `$k${variables.length}`;
      variables.push([name, literal?.text ?? '']);
      return name;
    });
    blocks.push(`keys${blocks.length}(func: eq(<${key}>, [${names.join(', ')}])) { ${NODE} <${key}> }`);
  }

  const header = variables.length > 0 ? `query stored(${variables.map(([name]) => `${name}: string`)}) ` : '';
  const data =
    blocks.length > 0 ? await query(`${header}{ ${blocks.join(' ')} }`, Object.fromEntries(variables)) : {};
  return toStored(data);
}

function toStored(data: Awaited<ReturnType<Query>>): Stored {
  const stored: Stored = { types: new Map(), edges: new Map(), holders: new Map() };
  const note = ({ uid, [TYPE_PREDICATE]: types = [] }: Row) => {
    stored.types.set(uid, types);
    return uid;
  };
  for (const [block, rows = []] of Object.entries(data)) {
    for (const row of rows) {
      const uid = note(row);
      const edges = stored.edges.get(uid) ?? new Map();
      stored.edges.set(uid, edges);
      for (const [predicate, value] of Object.entries(row)) {
        if (predicate === 'uid' || predicate === TYPE_PREDICATE) continue;
        const place = `${predicate} ${value}`;
        if (block.startsWith('keys')) stored.holders.set(place, [...(stored.holders.get(place) ?? []), uid]);
        else edges.set(predicate, [value].flat().filter(isRow).map(note));
      }
    }
  }
  return stored;
}

const isRow = (value: unknown): value is Row => typeof value === 'object' && value !== null && 'uid' in value;
