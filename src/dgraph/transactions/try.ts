import { misuse, quoted } from '../../base/errors.ts';
import { toJsonValue } from '../../base/json.ts';
import type { Transaction } from '../../config/handler.ts';
import type { Schema } from '../../graphql/api/schema.ts';
import { predicatesOfNodes } from '../../graphql/reading/predicates.ts';
import { outsideHandler } from '../../tracing/running.ts';
import { type Block, type Draft, deletesOf, draftOf, setsOf } from '../mutations/draft.ts';
import { checkInvariants, DoubtfulMistake } from '../mutations/invariants.ts';
import { lookUp } from '../mutations/lookup.ts';
import { Outcome } from '../mutations/outcome.ts';
import { isBlank, MutationMistake } from '../mutations/statements.ts';
import { Storage } from '../mutations/storage.ts';
import { dqlQuery, dqlRequest, dqlText } from '../request.ts';
import { Locks } from './locks.ts';
import type { Session } from './session.ts';

/** What a transaction needs from the handler that it runs in. */
export interface Surroundings {
  allowsIncomplete: boolean;
  /** Throws if the handler may not write, or if the schema is unknown. `isDoubted` has it read again. */
  schemaForWrite(isDoubted: boolean): Promise<Schema>;
}

/** One run of a transaction's function: what it can do through `tx`, and what it has done. */
export class Try {
  readonly locks = new Locks();
  readonly typesWritten = new Set<string>();
  /** Whether a refusal has doomed it that another try may not meet. */
  isInDoubt = false;
  readonly #session: Session;
  readonly #surroundings: Surroundings;
  #turn: Promise<void> = Promise.resolve();
  #doom: { thrown: unknown } | undefined;
  #isOver = false;

  readonly tx: Transaction = {
    query: (dql, variables = {}) => this.#inTurn(() => this.#query(dql, variables)),
    mutate: (mutation) => this.#inTurn(() => this.#mutate(mutation)),
    lock: (name) => {
      this.#refuseIfOver();
      if (typeof name === 'string' && name) return this.locks.name(name);
      this.#doom ??= { thrown: misuse('tx.lock needs a name.') };
      throw this.#doom.thrown;
    },
  };

  constructor(session: Session, surroundings: Surroundings) {
    this.#session = session;
    this.#surroundings = surroundings;
  }

  /** Waits for the calls that the function has left running, and throws what the first failed call threw. */
  async end(): Promise<void> {
    for (let turn: unknown; turn !== this.#turn; await turn) turn = this.#turn;
    this.#isOver = true;
    if (this.#doom) throw this.#doom.thrown;
  }

  #refuseIfOver(): void {
    if (this.#isOver)
      throw misuse('A transaction was used after its function had returned. An await is missing.');
  }

  /** Each call needs the timestamp that the first one gets, and a check must see the writes before it. */
  async #inTurn<Value>(work: () => Promise<Value>): Promise<Value> {
    this.#refuseIfOver();
    const previous = this.#turn;
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#turn = promise;
    try {
      await previous;
      if (this.#doom) throw this.#doom.thrown;
      return await outsideHandler(work);
    } catch (thrown) {
      // Made here, so that the handler's own line is near the top of its stack.
      const error = thrown instanceof MutationMistake ? misuse(sentenceFor(thrown)) : thrown;
      this.isInDoubt ||= thrown instanceof DoubtfulMistake;
      this.#doom ??= { thrown: error };
      throw error;
    } finally {
      resolve();
    }
  }

  async #query<Data>(dql: string, variables: Record<string, unknown>): Promise<Data> {
    const name = /^\s*query\s+(\w{1,60})/.exec(dql)?.[1];
    const texts = Object.entries(variables).map(([key, value]) => [key, variableText(key, value)]);
    const request = dqlQuery(dql, name ? `query ${name}` : 'query')('/query', Object.fromEntries(texts));
    return await this.#session.send<Data>(request);
  }

  async #mutate(mutation: unknown): Promise<{ uids: Record<string, string> }> {
    const outcome = await this.#checkedByLatestSchema(mutation);
    const { draft, storage } = outcome;
    const erasedTypes = new Set([...draft.erased].flatMap((node) => outcome.typesBefore(node)));
    const erased = [...erasedTypes].flatMap((type) => predicatesOfNodes(storage.schema, type));
    // In one request, Dgraph loses at random a value that is set where all values are deleted.
    await this.#write(deletesOf(draft), erased);
    const uids = await this.#write(setsOf(draft), []);

    for (const type of storage.schema.withSharers(outcome.typesWritten())) this.typesWritten.add(type);
    // The check has found these nodes there, and they must still be there at the commit.
    for (const { target } of draft.set) if (target && !isBlank(target)) this.locks.link(target);
    for (const node of draft.erased) this.locks.erasure(node);
    return { uids: uidsByName(draft, uids) };
  }

  async #write(block: Block | undefined, erased: string[]): Promise<Record<string, string>> {
    if (!block) return {};
    const { body, masked } = block;
    const { uids } = await this.#session.send<{ uids?: Record<string, string> }>(
      dqlRequest({
        type: 'mutation',
        label: 'mutate',
        path: '/mutate',
        contentType: 'application/rdf',
        body,
        maskedText: () => masked,
        predicates: () => ({ read: [], erased, guessed: [] }),
      }),
    );
    return uids ?? {};
  }

  /** A refusal on the schema's word stands only if the schema has not just changed. */
  async #checkedByLatestSchema(mutation: unknown): Promise<Outcome> {
    const schema = await this.#surroundings.schemaForWrite(false);
    try {
      return await this.#checked(mutation, schema);
    } catch (thrown) {
      const newer =
        thrown instanceof MutationMistake ? await this.#surroundings.schemaForWrite(true) : schema;
      if (newer === schema) throw thrown;
      return await this.#checked(mutation, newer);
    }
  }

  async #checked(mutation: unknown, schema: Schema): Promise<Outcome> {
    const storage = Storage.of(schema);
    const draft = draftOf(mutation, storage);
    const stored = await lookUp(draft, storage, (dql, variables) => {
      const request = dqlQuery(dql, 'check before mutate')('/query', variables);
      // Its text grows with the number of nodes.
      return this.#session.send({
        ...request,
        maskedText: () => 'the types, edges and keys that a mutate touches',
      });
    });
    const outcome = new Outcome(draft, stored, storage);
    checkInvariants(outcome, this.#surroundings.allowsIncomplete);
    return outcome;
  }
}

const sentenceFor = ({ message }: MutationMistake) =>
  `tx.mutate was refused: ${message}${message.endsWith('?') ? '' : '.'}`;

/** Dgraph would run the query without a variable that it doesn't get. */
function variableText(name: string, value: unknown): string {
  if (!name.startsWith('$')) throw misuse(`In tx.query, the variable ${quoted(name)} needs its $.`);
  const isMissing = [value].flat().some((item) => item === undefined || item === null || Number.isNaN(item));
  const text = isMissing ? undefined : dqlText(toJsonValue(value));
  if (text !== undefined) return text;
  throw misuse(`In tx.query, the variable ${quoted(name)} must not be undefined, null, NaN or an object.`);
}

function uidsByName({ blanks }: Draft, uids: Record<string, string>): Record<string, string> {
  const named = [...blanks].map(([theirs, ours]) => [theirs.slice(2), uids[ours.slice(2)]]);
  return Object.fromEntries(named.filter(([, uid]) => uid));
}
