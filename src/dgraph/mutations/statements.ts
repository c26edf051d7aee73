import { quoted } from '../../base/errors.ts';
import { isRecord, MAX_NESTING } from '../../base/json.ts';
import { UID } from '../../graphql/api/scalars.ts';

/** Says which mistake a `mutate` makes. It names fields, and never a value. */
export class MutationMistake extends Error {}

/** One value or edge of one node. With neither, it is a delete of all that the node has in the predicate. */
export interface Statement {
  /** A uid in one spelling, or a blank node under a name of ours. */
  subject: string;
  predicate: string;
  /** The predicate, with its language if it has one. */
  key: string;
  value?: unknown;
  target?: string;
  facets: [name: string, value: unknown][];
}

/** Dgraph's JSON, flattened. Dgraph deletes first, and then sets. */
export interface Statements {
  set: Statement[];
  delete: Statement[];
  /** The nodes that are deleted whole. */
  erased: Set<string>;
  /** Our names for the blank nodes that the caller has named. */
  blanks: Map<string, string>;
}

type Node = Record<string, unknown>;
type Verb = 'set' | 'delete';

// No name may end the brackets that it is printed in.
const KEY = /^([^\p{C}\s<>"{}|^`\\@~*]+)(@[a-z]+(?:-[a-z\d]+)*)?$/iu;
const FACET_NAME = /^[\p{L}_][\p{L}\p{N}_.]*$/u;

export const isBlank = (node: string) => node.startsWith('_:');

export const isGeoJson = (value: unknown): value is { type: unknown; coordinates: unknown } =>
  isRecord(value) && Object.keys(value).sort().join() === 'coordinates,type';

const isNode = (value: unknown): value is Node =>
  isRecord(value) && !(value instanceof Date) && !isGeoJson(value);

/** `isVector` tells the predicates in which a list of numbers is one value. */
export function statementsOf(mutation: unknown, isVector: (predicate: string) => boolean): Statements {
  const { set, delete: remove, ...others } = isRecord(mutation) ? mutation : ({} as Node);
  if (Object.keys(others).length > 0 || (set === undefined && remove === undefined))
    throw new MutationMistake('it takes an object with "set", "delete" or both, and nothing else');
  const flattener = new Flattener(isVector);
  if (remove !== undefined) flattener.addAll('delete', remove);
  if (set !== undefined) flattener.addAll('set', set);
  return flattener.statements;
}

class Flattener {
  readonly statements: Statements = { set: [], delete: [], erased: new Set(), blanks: new Map() };
  readonly #isVector: (predicate: string) => boolean;
  #blankCount = 0;

  constructor(isVector: (predicate: string) => boolean) {
    this.#isVector = isVector;
  }

  addAll(verb: Verb, nodes: unknown): void {
    for (const node of [nodes].flat()) {
      if (!isNode(node)) throw new MutationMistake(`"${verb}" takes an object, or a list of objects`);
      const subject = this.#add(verb, node, undefined, 0);
      if (verb === 'delete' && Object.keys(node).length === 1) this.statements.erased.add(subject);
    }
  }

  /** `under` is the key of the edge that leads to the node. */
  #add(verb: Verb, node: Node, under: string | undefined, depth: number): string {
    if (depth > MAX_NESTING) throw new MutationMistake('its objects refer to each other in a circle');
    const subject = this.#subjectOf(verb, node, under);
    for (const [key, given] of Object.entries(node)) {
      const [owner = '', facet] = key.split('|');
      if (facet !== undefined && owner !== under && !Object.hasOwn(node, owner))
        throw new MutationMistake(`the facet ${quoted(key)} belongs to no value or edge`);
      if (key === 'uid' || facet !== undefined) continue;
      const predicate = KEY.exec(key)?.[1];
      if (!predicate) throw new MutationMistake(`${quoted(key)} is not a predicate that can be written`);

      const place = { subject, predicate, key };
      if (verb === 'delete' && given === null) this.statements.delete.push({ ...place, facets: [] });
      else if (!Array.isArray(given)) this.#addItem(verb, place, given, node, depth);
      else if (this.#isVector(predicate)) this.#addItem(verb, place, `[${given.join()}]`, node, depth);
      else for (const [index, item] of given.entries()) this.#addItem(verb, place, item, node, depth, index);
    }
    return subject;
  }

  #addItem(
    verb: Verb,
    place: Pick<Statement, 'subject' | 'predicate' | 'key'>,
    item: unknown,
    node: Node,
    depth: number,
    index?: number,
  ): void {
    const { key } = place;
    const flaw = flawOf(verb, item);
    if (flaw) throw new MutationMistake(`${quoted(key)} is ${flaw}`);
    // An edge's facets are in the node that it leads to, and those of a list's values are kept by index.
    const statement: Statement = isNode(item)
      ? { ...place, target: this.#add(verb, item, key, depth + 1), facets: facetsIn(item, key) }
      : { ...place, value: item, facets: facetsIn(node, key, index) };
    this.statements[verb].push(statement);
  }

  #subjectOf(verb: Verb, node: Node, under: string | undefined): string {
    const { uid } = node;
    const { blanks } = this.statements;
    if (verb === 'set' && !Object.hasOwn(node, 'uid')) return `_:n${this.#blankCount++}`;
    if (verb === 'set' && typeof uid === 'string' && isBlank(uid)) {
      const ours = blanks.get(uid) ?? `_:n${this.#blankCount++}`;
      blanks.set(uid, ours);
      return ours;
    }
    if (typeof uid !== 'object' && UID.test(String(uid))) return `0x${BigInt(String(uid)).toString(16)}`;
    const expected = verb === 'set' ? '"0x1", or a new name such as "_:order"' : '"0x1"';
    const where = under ? `under ${quoted(under)}` : `in "${verb}"`;
    throw new MutationMistake(`the "uid" of a node ${where} must be an id such as ${expected}`);
  }
}

/** In JSON, Dgraph would skip such a value, or delete more than was meant. */
function flawOf(verb: Verb, value: unknown): string | false {
  if (value === undefined || value === null || (typeof value === 'number' && !Number.isFinite(value)))
    return `${value} in "${verb}". To take all its values away, put it in "delete" with null`;
  if (verb === 'delete' && (value === '' || value === '_STAR_ALL'))
    return 'a text in "delete" that Dgraph takes for all values. Use null for that';
  if (value instanceof Date) return Number.isNaN(value.getTime()) && 'an invalid Date';
  return (Array.isArray(value) || /function|symbol/.test(typeof value)) && 'no value that Dgraph can store';
}

function facetsIn(node: Node, key: string, index?: number): Statement['facets'] {
  return Object.entries(node).flatMap(([each, given]) => {
    if (!each.startsWith(`${key}|`)) return [];
    const name = each.slice(key.length + 1);
    const byIndex = index !== undefined && isNode(given) ? given : undefined;
    if (byIndex && !Object.hasOwn(byIndex, String(index))) return [];
    const value = byIndex ? byIndex[String(index)] : given;
    if (!FACET_NAME.test(name) || isNode(value) || isGeoJson(value) || flawOf('set', value))
      throw new MutationMistake(`the facet ${quoted(each)} needs a plain name and a plain value`);
    return [[name, value]];
  });
}
