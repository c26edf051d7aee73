import { sha256 } from '../../base/bytes.ts';
import { logNotice } from '../../base/log.ts';
import { SingleFlight } from '../../base/single-flight.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import type { LimitSettings } from '../../config/limit-settings.ts';
import { Schema } from '../../graphql/api/schema.ts';
import { readAuthorization } from '../../graphql/schema/authorization.ts';
import { parseSchema } from '../../graphql/schema/parse.ts';
import { NO_SCHEMA, type SchemaReader, type Unread } from './reader.ts';
import { announced, type SchemaSource } from './source.ts';
import {
  afterFailure,
  dueAt,
  type Need,
  PATIENCE_MS,
  patienceOf,
  REFRESH_AFTER_MS,
  type SchemaState,
  TRUSTED_FOR_MS,
  unreadable,
} from './state.ts';
import type { ModelStore, ModelVersion } from './store.ts';

const RECHECK_PAUSE_MS = 1000;
const READ_TIMEOUT_MS = 5000;
/** For the cache and a login, beside the read itself. */
const FLIGHT_GRACE_MS = 3000;

/** Reads the schema from Dgraph, and keeps it current. */
export class LearnedSchema implements SchemaSource {
  state: SchemaState;
  readonly #reader: SchemaReader;
  readonly #store: ModelStore;
  readonly #listFields: readonly string[];
  readonly #guess: Schema;
  readonly #timeoutMs: number;
  readonly #flight: SingleFlight<void>;
  readonly #startedAt = { due: 0, recheck: 0 };
  #recheckAt = 0;

  constructor(
    settings: Pick<DgraphSettings, 'DGRAPH_TIMEOUT_MS'> & Pick<LimitSettings, 'LIST_FIELDS'>,
    reader: SchemaReader,
    store: ModelStore,
  ) {
    this.#reader = reader;
    this.#store = store;
    this.#listFields = settings.LIST_FIELDS;
    this.#guess = new Schema(undefined, this.#listFields);
    this.state = { is: 'unread', schema: this.#guess, readAt: 0 };
    this.#timeoutMs = Math.min(READ_TIMEOUT_MS, settings.DGRAPH_TIMEOUT_MS);
    this.#flight = new SingleFlight(
      this.#timeoutMs + FLIGHT_GRACE_MS,
      () => new Error('The schema is late.'),
    );
  }

  async current(call: Call, need: Need): Promise<SchemaState> {
    const { state } = this;
    if (Date.now() < dueAt(state, need)) return state;
    const patienceMs = patienceOf(state, need);
    return this.#read(call, 'due', patienceMs === Infinity ? this.#timeoutMs : patienceMs);
  }

  async recheck(call: Call, since?: number): Promise<SchemaState> {
    const { state } = this;
    const isDue = since === undefined ? Date.now() >= this.#recheckAt : state.readAt < since;
    return state.is === 'current' && isDue ? this.#read(call, 'recheck', PATIENCE_MS) : state;
  }

  async #read(call: Call, why: 'due' | 'recheck', patienceMs: number): Promise<SchemaState> {
    const now = Date.now();
    const work = async () => {
      this.#startedAt[why] = now;
      try {
        await this.#refresh(call, why === 'due');
      } finally {
        this.#startedAt[why] = 0;
        if (why === 'recheck') this.#recheckAt = Date.now() + RECHECK_PAUSE_MS;
      }
    };
    // A start that is older than any flight is that of a request which was killed.
    const runningMs = now - this.#startedAt[why];
    const isRunning = runningMs < this.#timeoutMs + FLIGHT_GRACE_MS;
    const waitMs = patienceMs - (isRunning ? runningMs : 0);
    if (isRunning && waitMs <= 0) return this.state;
    const state = () => this.state;
    const read = this.#flight.run(call, work, why, waitMs).then(state, state);
    return waitMs > 0 ? read : this.state;
  }

  async #refresh(call: Call, canUseShared: boolean): Promise<void> {
    const shared = canUseShared ? await this.#store.load(call) : undefined;
    const readAt = Date.now();
    if (shared && readAt - shared.readAt < REFRESH_AFTER_MS) return this.#adopt(shared);

    const text = await this.#reader.read(call, this.#timeoutMs);
    // One connection that has used up its subrequests says nothing about the schema.
    call.invocation.throwIfSpent();
    if (!('sdl' in text)) return this.#fail(call, text, readAt);
    const hash = await sha256(text.sdl);
    try {
      this.#adopt({
        hash,
        readAt,
        model: hash === shared?.hash ? shared.model : () => parseSchema(text.sdl),
      });
    } catch (error) {
      const unread = { reason: `the gateway can't parse it: ${(error as Error).message}`, mayPass: false };
      // Copied, since a slice would keep the whole text, with its secrets, in memory.
      const headers = JSON.parse(JSON.stringify(readAuthorization(text.sdl)));
      this.#fail(call, unread, readAt, new Schema(undefined, this.#listFields, headers));
      return this.#report(call, hash);
    }
    const { model } = this.state.schema;
    if (model && hash === this.state.hash)
      call.waitUntil(this.#store.save(call, { hash, readAt, model: () => model }));
  }

  #adopt({ hash, readAt, model }: ModelVersion): void {
    const { state } = this;
    // A slow read must not bring back what a later one has replaced.
    if (readAt < state.readAt) return;
    const schema = hash === state.hash ? state.schema : announced(new Schema(model(), this.#listFields));
    this.state = { is: 'current', schema, hash, readAt };
  }

  #fail(call: Call, unread: Unread, startedAt: number, guess = this.#guess): void {
    const before = this.state;
    if (startedAt < before.readAt) return;
    const wasSlow = Date.now() - startedAt >= Math.min(PATIENCE_MS, this.#timeoutMs);
    this.state = afterFailure(before, unread, wasSlow, guess);
    if (this.state.is !== before.is) {
      const effect =
        this.state.is === 'kept' ? 'the last one stays in use' : 'cost and guards go by field names';
      logNotice('warn', `The schema could not be read, so ${effect}`, { reason: unread.reason });
    }
    // Without any schema, each GraphQL request fails and says so itself.
    const hasLasted = before.failure && Date.now() - before.failure.since > TRUSTED_FOR_MS;
    if (hasLasted && !before.failure?.reported && unread !== NO_SCHEMA) this.#report(call, 'lasting');
  }

  /** Raises an issue, once for each cause in a run of failures. */
  #report({ trace }: Call, cause: string): void {
    const { failure } = this.state;
    if (!failure || failure.reported === cause) return;
    failure.reported = cause;
    trace.raise(unreadable(this.state), 'schema');
  }
}
