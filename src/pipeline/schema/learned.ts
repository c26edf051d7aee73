import { sha256 } from '../../base/bytes.ts';
import { GatewayError } from '../../base/errors.ts';
import { logNotice } from '../../base/log.ts';
import { SingleFlight } from '../../base/single-flight.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import type { LimitSettings } from '../../config/limit-settings.ts';
import { Schema } from '../../graphql/api/schema.ts';
import { readAuthorization } from '../../graphql/schema/authorization.ts';
import { parseSchema } from '../../graphql/schema/parse.ts';
import type { SchemaReader } from './reader.ts';
import { announced, type SchemaSource } from './source.ts';
import type { ModelStore, ModelVersion } from './store.ts';

const REFRESH_AFTER_MS = 30_000;
const TRUSTED_FOR_MS = 60_000;
const FIRST_RETRY_MS = 1000;
const RECHECK_PAUSE_MS = 1000;
const READ_TIMEOUT_MS = 5000;
/** How long after a read began that requests stop waiting for it. */
const PATIENCE_MS = 1000;
/** For the cache and a login, beside the read itself. */
const FLIGHT_GRACE_MS = 3000;

/** Reads the schema from Dgraph, keeps it current, and lets no request depend on it. */
export class LearnedSchema implements SchemaSource {
  readonly #reader: SchemaReader;
  readonly #store: ModelStore;
  readonly #listFields: readonly string[];
  readonly #guess: Schema;
  readonly #timeoutMs: number;
  readonly #flight: SingleFlight<void>;
  #schema: Schema;
  #hash: string | undefined;
  #reportedHash: string | undefined;
  #readAt = 0;
  #dueAt = 0;
  #recheckAt = 0;
  #startedAt = { due: 0, recheck: 0 };
  /** Set while the last read has failed. */
  #failing: { reason: string; count: number; wasSlow: boolean } | undefined;

  constructor(
    settings: Pick<DgraphSettings, 'DGRAPH_TIMEOUT_MS'> & Pick<LimitSettings, 'LIST_FIELDS'>,
    reader: SchemaReader,
    store: ModelStore,
  ) {
    this.#reader = reader;
    this.#store = store;
    this.#listFields = settings.LIST_FIELDS;
    this.#guess = new Schema(undefined, this.#listFields);
    this.#schema = this.#guess;
    this.#timeoutMs = Math.min(READ_TIMEOUT_MS, settings.DGRAPH_TIMEOUT_MS);
    this.#flight = new SingleFlight(
      this.#timeoutMs + FLIGHT_GRACE_MS,
      () => new Error('The schema is late.'),
    );
  }

  get unknownBecause(): string | undefined {
    return this.#schema.model ? undefined : (this.#failing?.reason ?? 'it is still being read');
  }

  get mayBeOutdated(): boolean {
    return this.#failing !== undefined;
  }

  async current(call: Call, isNeeded = false): Promise<Schema> {
    const now = Date.now();
    if (now < this.#dueAt) return this.#schema;
    const isUnknown = !this.#schema.model;
    let patienceMs = 0;
    if (isNeeded && isUnknown && !this.#failing?.wasSlow) patienceMs = this.#timeoutMs;
    else if (!this.#failing && (isUnknown || now - this.#readAt > TRUSTED_FOR_MS)) patienceMs = PATIENCE_MS;
    return this.#read(call, 'due', patienceMs);
  }

  async recheck(call: Call): Promise<Schema> {
    if (!this.#schema.model || this.#failing || Date.now() < this.#recheckAt) return this.#schema;
    return this.#read(call, 'recheck', PATIENCE_MS);
  }

  async #read(call: Call, why: 'due' | 'recheck', patienceMs: number): Promise<Schema> {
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
    if (isRunning && waitMs <= 0) return this.#schema;
    const schema = () => this.#schema;
    const read = this.#flight.run(call, work, why, waitMs).then(schema, schema);
    return waitMs > 0 ? read : this.#schema;
  }

  async #refresh(call: Call, canUseShared: boolean): Promise<void> {
    const shared = canUseShared ? await this.#store.load(call) : undefined;
    const readAt = Date.now();
    if (shared && readAt - shared.readAt < REFRESH_AFTER_MS) return this.#adopt(shared);

    const text = await this.#reader.read(call, this.#timeoutMs);
    // One connection that has used up its subrequests says nothing about the schema.
    call.invocation.throwIfSpent();
    if (!('sdl' in text)) return this.#fail(text.reason, text.mayPass, readAt);
    const hash = await sha256(text.sdl);
    try {
      this.#adopt({
        hash,
        readAt,
        model: hash === shared?.hash ? shared.model : () => parseSchema(text.sdl),
      });
    } catch (error) {
      const diagnosis = `the gateway can't parse it: ${(error as Error).message}`;
      const message = "Dgraph's schema could not be read, so cost and guards go by field names.";
      if (hash !== this.#reportedHash)
        call.trace.raise(new GatewayError('UNREADABLE_SCHEMA', message, { diagnosis }), 'schema');
      this.#reportedHash = hash;
      // Copied, since a slice would keep the whole text, with its secrets, in memory.
      const { tokenHeader } = JSON.parse(JSON.stringify(readAuthorization(text.sdl)));
      return this.#fail(diagnosis, false, readAt, new Schema(undefined, this.#listFields, { tokenHeader }));
    }
    const { model } = this.#schema;
    if (model && hash === this.#hash)
      call.waitUntil(this.#store.save(call, { hash, readAt, model: () => model }));
  }

  #adopt({ hash, readAt, model }: ModelVersion): void {
    // A slow read must not bring back what a later one has replaced.
    if (readAt < this.#readAt) return;
    if (hash !== this.#hash) this.#schema = announced(new Schema(model(), this.#listFields));
    this.#hash = hash;
    this.#readAt = readAt;
    this.#dueAt = readAt + REFRESH_AFTER_MS;
    this.#failing = undefined;
  }

  /** The last model serves through an outage, but not once Dgraph has said that there is none to be had. */
  #fail(reason: string, mayPass: boolean, startedAt: number, guess = this.#guess): void {
    if (startedAt < this.#readAt) return;
    const wasUnknown = !this.#schema.model;
    if (!mayPass) {
      this.#schema = guess;
      this.#hash = undefined;
    }
    if (!this.#failing || (!wasUnknown && !mayPass)) {
      const effect = this.#schema.model ? 'the last one stays in use' : 'cost and guards go by field names';
      logNotice('warn', `The schema could not be read, so ${effect}`, { reason });
    }
    const count = (this.#failing?.count ?? 0) + 1;
    this.#failing = {
      reason,
      count,
      wasSlow: Date.now() - startedAt >= Math.min(PATIENCE_MS, this.#timeoutMs),
    };
    this.#dueAt = Date.now() + Math.min(REFRESH_AFTER_MS, FIRST_RETRY_MS * 2 ** (count - 1));
  }
}
