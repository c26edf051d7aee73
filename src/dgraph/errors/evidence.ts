import { toText } from '../../base/bytes.ts';
import type { ErrorEntry } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import type { Reading } from '../../graphql/reading/reading.ts';
import { summarisesEdge } from '../../graphql/repairs/aggregates.ts';
import { entryOf } from '../../graphql/schema/model.ts';
import { isUnderCascade, type Selection } from '../../graphql/tree/tree.ts';
import { MalformedReply } from '../replies/envelope.ts';
import type { SplitReply } from '../replies/splitter.ts';
import { isAboutValue } from './texts.ts';

const isResolver = (custom: string | undefined) => custom === 'http' || custom === 'lambda';

const isStored = ({ field, above }: Selection): boolean =>
  !field.custom && !field.isGuess && (!above || isStored(above));

/**
 * What the schema and the rest of a reply show about who wrote an error. Dgraph passes on a @custom or @lambda
 * resolver's errors as they are, message, path and all, so an error can't speak for itself.
 */
export class Evidence {
  /** False when every error is Dgraph's own. */
  readonly mayHaveResolvers: boolean;
  readonly #reply: SplitReply;
  readonly #reading: Reading;
  #data: unknown;
  #traced: Set<unknown> | null | undefined;

  constructor(reply: SplitReply, errors: ErrorEntry[], reading: Reading) {
    this.#reply = reply;
    this.#reading = reading;
    const { selections } = reading.tree;
    // Once a resolver has run there is `data`, if only a null, or else a complaint about the value that it gave.
    this.mayHaveResolvers =
      selections.some(({ field }) => field.isGuess || isResolver(field.custom)) &&
      Boolean(reply.data || reply.stream || errors.some(isAboutValue));
  }

  /** The selections that an error's path leads to. There are several where fields are merged. */
  #selectionsAt(path: ErrorEntry['path'] = []): Selection[] {
    let found: Selection[] | undefined;
    for (const key of path.filter((part) => typeof part === 'string')) {
      const candidates = found?.flatMap(({ below }) => below) ?? this.#reading.tree.roots;
      found = candidates.filter((selection) => selection.key === key);
    }
    return found ?? [];
  }

  /** Whether the path leads to an edge whose node a filter, a directive or a rule can hide although it is there. */
  mayBeHidden(path: ErrorEntry['path']): boolean {
    const { schema } = this.#reading;
    return this.#selectionsAt(path).some((selection) => {
      const { field, filter, isLeaf } = selection;
      const hasRule = schema.membersOf(field.type).some((member) => schema.type(member)?.authRules?.query);
      return (
        !isLeaf && (filter !== undefined || hasRule || isUnderCascade(selection) || !isStored(selection))
      );
    });
  }

  /** Whether the operation is one that Dgraph is known to panic on, with sound data and before it writes anything. */
  mayPanic(): boolean {
    const { tree, schema, writes } = this.#reading;
    // An aggregate of an edge, when it has no values and nothing follows it.
    if (tree.type !== 'mutation') return tree.selections.some(summarisesEdge);
    // An update of a key under an alias, when a claim fails its @auth rule.
    const [write] = writes;
    if (!write || write.selection.key === write.selection.name || tree.roots.length > 1) return false;
    const { generated, subject = '' } = write.selection.field;
    return (
      generated === 'update' &&
      schema.membersOf(subject).some((member) => schema.type(member)?.authRules?.update) &&
      write.changes.some(({ field, verb }) => field.isKey && verb === 'set')
    );
  }

  /** Dgraph offers a search by similarity also for an embedding that has no index. */
  isSimilaritySearch(path: ErrorEntry['path']): boolean {
    return this.#selectionsAt(path).some(({ field }) => field.generated === 'similar');
  }

  /** Whether this root field may name a node by a value that sound data can hold twice. */
  mayBeAmbiguous(key: string): boolean {
    const [root] = this.#selectionsAt([key]);
    const write = this.#reading.writes.find(({ selection }) => selection === root);
    const { generated, type = '' } = root?.field ?? {};
    if (!write) return generated === 'get' && this.#reading.schema.type(type)?.kind === 'interface';
    // An interface has an update, but no add.
    return write.hasKeyOfInterface === true || (write.beyond === 'unknown' && generated === 'update');
  }

  /** Whether Dgraph ran this root field itself. Undefined when neither the schema nor the reply tells. */
  isRunByDgraph(key: string): boolean | undefined {
    const { field } = this.#selectionsAt([key])[0] ?? {};
    // The reply goes first, since the model may be older than Dgraph's schema.
    const isTraced = this.#tracedKeys()?.has(key);
    if (isTraced !== undefined || !field) return isTraced;
    if (!field.isGuess) return !isResolver(field.custom);
    // Every write that Dgraph generates is named add, update or delete.
    return this.#reading.tree.type === 'mutation' && !field.generated ? false : undefined;
  }

  /**
   * Whether this root field failed inside Dgraph, which leaves a query out of `data` and makes a mutation null. The
   * resolvers below it then never run. Undefined when the data is not at hand, or doesn't tell.
   */
  hasFailed(key: string): boolean | undefined {
    if (!this.#reply.data) return undefined;
    this.#data ??= parse(this.#reply.data);
    const result = isRecord(this.#data) ? entryOf(this.#data, key) : undefined;
    if (this.#reading.tree.type === 'mutation') return result === null;
    // A resolver's error in a required field can turn all above it into null.
    const isUnclear = this.#data === null || result === null || this.#selectionsAt([key]).length === 0;
    return isUnclear ? undefined : result === undefined;
  }

  /** Dgraph's tracing lists the root fields that it ran itself. It can be switched off. */
  #tracedKeys(): Set<unknown> | null {
    if (this.#traced !== undefined) return this.#traced;
    const { extensions } = this.#reply;
    type Extensions = { tracing?: { execution?: { resolvers?: { path?: unknown[] }[] } } };
    const tracing = extensions && (parse(extensions) as Extensions | null)?.tracing;
    this.#traced = tracing ? new Set(tracing.execution?.resolvers?.map(({ path }) => path?.[0])) : null;
    return this.#traced;
  }
}

function parse(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(toText(bytes));
  } catch {
    throw new MalformedReply();
  }
}
