import { toText } from '../../base/bytes.ts';
import type { ErrorEntry } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { responseKeyOf } from '../../graphql/document/values.ts';
import type { Operation } from '../../graphql/operation.ts';
import { writesOf } from '../../graphql/reading/writes.ts';
import { entryOf } from '../../graphql/schema/model.ts';
import { ROOT_TYPES } from '../../graphql/schema/schema.ts';
import { type Source, type Step, walkFields } from '../../graphql/schema/walk.ts';
import { MalformedReply, type Members } from '../replies/envelope.ts';
import { isAboutValue } from './texts.ts';

export interface Reply extends Members {
  /** Set when `data` is too long to be at hand. */
  stream?: unknown;
}

/** The fields with selections, by response key. A tree, since whole paths would repeat a long alias for each. */
type Edges = Map<string, Edges>;

const isResolver = (custom: string | undefined) => custom === 'http' || custom === 'lambda';

const isAggregateOfEdge = ({ node, above }: Step) =>
  above?.above !== undefined &&
  above.field.generated === 'aggregate' &&
  /(Min|Max|Sum|Avg)$/.test(node.name.value);

/**
 * What the schema and the rest of a reply show about who wrote an error. Dgraph passes on a @custom or @lambda
 * resolver's errors as they are, message, path and all, so an error can't speak for itself.
 */
export class Evidence {
  /** False when every error is Dgraph's own. */
  readonly mayHaveResolvers: boolean;
  /** Whether a read takes the least, greatest, sum or average of the values behind an edge. */
  aggregatesEdge = false;
  readonly #reply: Reply;
  readonly #source: Source;
  readonly #rootFields: Operation['rootFields'];
  readonly #edges: Edges = new Map();
  #data: unknown;
  #traced: Set<unknown> | null | undefined;

  constructor(reply: Reply, errors: ErrorEntry[], source: Source, rootFields: Operation['rootFields']) {
    this.#reply = reply;
    this.#source = source;
    this.#rootFields = rootFields;
    let hasResolvers = false;
    const below = new Map<Step | undefined, Edges>([[undefined, this.#edges]]);
    walkFields(source, (step) => {
      hasResolvers ||= step.field.isGuess === true || isResolver(step.field.custom);
      this.aggregatesEdge ||= source.definition.operation !== 'mutation' && isAggregateOfEdge(step);
      if (!step.node.selectionSet) return;
      const [siblings, key] = [below.get(step.above), responseKeyOf(step.node)];
      const own: Edges = siblings?.get(key) ?? new Map();
      siblings?.set(key, own);
      below.set(step, own);
    });
    // Once a resolver has run there is `data`, if only a null, or else a complaint about the value that it gave.
    this.mayHaveResolvers = hasResolvers && Boolean(reply.data || reply.stream || errors.some(isAboutValue));
  }

  /** Whether the path leads to a field with selections of its own. */
  isEdge(path: ErrorEntry['path'] = []): boolean {
    let edges: Edges | undefined = this.#edges;
    for (const key of path) if (typeof key === 'string') edges = edges?.get(key);
    return edges !== undefined && edges !== this.#edges;
  }

  /** Whether this root field may name a node by a value that sound data can hold twice. */
  mayBeAmbiguous(key: string): boolean {
    const { schema, definition } = this.#source;
    if (definition.operation !== 'mutation') {
      const { generated, type } = schema.field('Query', this.#rootFields.get(key) ?? '');
      return generated === 'get' && schema.type(type)?.kind === 'interface';
    }
    const write = writesOf(this.#source, this.#rootFields).get(key);
    // An interface has an update, but no add.
    const isPossibleInterface = write?.beyond === 'unknown' && write.node.name.value.startsWith('update');
    return write?.hasKeyOfInterface === true || isPossibleInterface;
  }

  /** Whether Dgraph ran this root field itself. Undefined when neither the schema nor the reply tells. */
  isRunByDgraph(key: string): boolean | undefined {
    const name = this.#rootFields.get(key) ?? '';
    const { operation } = this.#source.definition;
    const field = this.#source.schema.field(ROOT_TYPES[operation], name);
    // The reply goes first, since the model may be older than Dgraph's schema.
    const isTraced = this.#tracedKeys()?.has(key);
    if (isTraced !== undefined || !field.isGuess) return isTraced ?? !isResolver(field.custom);
    // Every write that Dgraph generates is named add, update or delete.
    return operation === 'mutation' && name && !field.generated ? false : undefined;
  }

  /**
   * Whether this root field failed inside Dgraph, which leaves a query out of `data` and makes a mutation null. The
   * resolvers below it then never run. Undefined when the data is not at hand, or doesn't tell.
   */
  hasFailed(key: string): boolean | undefined {
    if (!this.#reply.data) return undefined;
    this.#data ??= parse(this.#reply.data);
    const result = isRecord(this.#data) ? entryOf(this.#data, key) : undefined;
    if (this.#source.definition.operation === 'mutation') return result === null;
    // A resolver's error in a required field can turn all above it into null.
    const isUnclear = this.#data === null || result === null || !this.#rootFields.has(key);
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
