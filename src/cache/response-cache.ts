import { claimedExpiry } from '../auth/expiry.ts';
import { sha256 } from '../base/bytes.ts';
import { Lru, MIB } from '../base/lru.ts';
import { SingleFlight } from '../base/single-flight.ts';
import type { Call } from '../call.ts';
import type { CacheRule } from '../config/cache-rule.ts';
import { DgraphFailure } from '../dgraph/errors/failure.ts';
import type { DgraphRequest } from '../dgraph/request.ts';
import type { DgraphClient } from '../dgraph/sending/client.ts';
import { isStreamed, type Result } from '../graphql/result.ts';
import type { Span } from '../tracing/span.ts';
import { type CacheSettings, databaseOf, deploymentOf } from './deployment.ts';
import { type CacheEntry, loadEntry, saveEntry } from './entry.ts';
import { type Footprint, typesRead, typesWritten } from './footprint.ts';
import { Generations } from './generations.ts';

const MAX_ENTRY_BYTES = 2 * MIB;
// Longer than the deadline, so that the leader's own timeout is the one that is reported.
const FLIGHT_GRACE_MS = 2000;

interface Read {
  request: DgraphRequest;
  rule: CacheRule;
  call: Call;
  parent: Span;
  headers: Record<string, string>;
}

/** Answers reads that have a cache rule. One for each isolate. */
export class ResponseCache {
  readonly #dgraph: DgraphClient;
  readonly #deployment: unknown;
  readonly #generations: Generations;
  readonly #misses: SingleFlight<Result>;
  /** Answers on their way into the cache, for the requests that come in between. A killed request leaves its own. */
  readonly #saving = new Lru<CacheEntry>(9 * MIB);

  constructor(settings: CacheSettings, dgraph: DgraphClient) {
    this.#dgraph = dgraph;
    this.#deployment = deploymentOf(settings);
    this.#generations = new Generations(databaseOf(settings));
    this.#misses = new SingleFlight(settings.DGRAPH_TIMEOUT_MS + FLIGHT_GRACE_MS, () =>
      new DgraphFailure('silent', 'none').toError(false),
    );
  }

  async read(request: DgraphRequest, rule: CacheRule, call: Call, parent: Span): Promise<Result> {
    const read = { request, rule, call, parent, headers: rule.shared ? {} : call.forwarded };
    // Where only Dgraph verifies tokens, a hit would answer one that has expired since.
    if (Object.values(read.headers).some(isExpiredToken))
      return { ...(await this.#sendAlone(read)), cacheStatus: 'fwd=bypass' };
    const { key, entry } = await this.#lookUp(read);
    if (!key) return { ...(await this.#sendAlone(read)), cacheStatus: 'fwd=bypass; detail=unavailable' };
    if (!entry) return this.#fetch(key, read, 'miss');

    const freshFor = rule.ttl - (Date.now() - entry.storedAt) / 1000;
    const cached = { errors: [], data: entry.data, etag: entry.etag };
    const ttl = `ttl=${Math.floor(freshFor)}`;
    if (freshFor > 0) return { ...cached, cacheStatus: `hit; ${ttl}` };
    if (-freshFor < (rule.staleWhileRevalidate ?? 0)) {
      call.waitUntil(this.#fetch(key, read, 'stale').then(discard));
      return { ...cached, cacheStatus: `hit; ${ttl}; detail=revalidating` };
    }

    const fetched = await this.#fetch(key, read, 'stale');
    if (!fetched.error || -freshFor >= (rule.staleIfError ?? 0)) return fetched;
    await discard(fetched);
    return { ...cached, cacheStatus: `fwd=stale; ${ttl}; detail=stale-if-error` };
  }

  /** Makes the location's entries unreachable that a mutation can have changed. */
  async invalidate(request: DgraphRequest, result: Result, call: Call, parent: Span): Promise<void> {
    const footprint = typesWritten(request, result);
    if (footprint === 'everything' || footprint.size > 0) await this.flush(footprint, call, parent);
  }

  /** Even without types, this reaches the entries that may depend on anything, such as those of DQL. */
  async flush(footprint: Footprint, call: Call, parent: Span): Promise<void> {
    const span = parent.child('cache.flush', 'invalidate');
    if (footprint !== 'everything') span.set({ 'cache.types': [...footprint] });
    if (!(await this.#generations.advance(footprint, call))) span.errorStatus = 'unavailable';
    span.finish();
  }

  async #lookUp(read: Read): Promise<{ key?: string; entry?: CacheEntry }> {
    const { request, rule, call, parent } = read;
    const span = parent
      .child('cache.get', request.label)
      .set({ 'cache.operation': 'get', 'cache.hit': false });
    try {
      const key = await keyFor(
        read,
        this.#deployment,
        await this.#generations.current(typesRead(request), call),
      );
      const saving = this.#saving.get(key);
      const entry = saving ?? (await loadEntry(call, key)) ?? this.#saving.get(key);
      span.set({ 'cache.key': [key] });
      if (entry) {
        const age = (Date.now() - entry.storedAt) / 1000;
        const isHit = age < rule.ttl + (rule.staleWhileRevalidate ?? 0);
        span.set({
          'cache.hit': isHit,
          'cache.item_size': entry.data.length,
          'cache.item_age': Math.floor(age),
        });
      }
      return { key, entry };
    } catch {
      span.errorStatus = 'unavailable';
      return {};
    } finally {
      span.finish();
    }
  }

  /** Asks Dgraph once for all concurrent requests with this key. The call outlives the request that began it. */
  async #fetch(key: string, read: Read, reason: 'miss' | 'stale'): Promise<Result> {
    const { request, call, parent } = read;
    let isLeader = false;
    const lead = () => {
      isLeader = true;
      return this.#fetchAndSave(key, read);
    };
    const result = await this.#misses.run(call, lead, key);
    if (isLeader) return { ...result, cacheStatus: `fwd=${reason}${result.etag ? '; stored' : ''}` };
    // A stream can't be shared between requests.
    if (isStreamed(result.data)) return { ...(await this.#sendAlone(read)), cacheStatus: `fwd=${reason}` };

    parent.set({ 'cache.collapsed': true });
    if (result.error) call.trace.record(result.error, parent, request.label);
    else if (result.errors[0])
      call.trace.recordPassedOn(result.errorType ?? 'DGRAPH_REFUSED', result.errors[0].message, parent);
    const errors = result.errors.map((entry) =>
      entry.extensions?.traceId
        ? { ...entry, extensions: { ...entry.extensions, traceId: call.trace.id } }
        : entry,
    );
    return { ...result, errors, extensions: undefined, cacheStatus: `fwd=${reason}; collapsed` };
  }

  #sendAlone({ request, call, parent, headers }: Read): Promise<Result> {
    return this.#dgraph.send(request, call, { parent, headers, signal: call.signal });
  }

  async #fetchAndSave(key: string, { request, rule, call, parent, headers }: Read): Promise<Result> {
    // The answer may be as old as the start of the call, and the TTL is a promise about the data's age.
    const storedAt = Date.now();
    const result = await this.#dgraph.send(request, call, {
      parent,
      headers,
      bufferBytes: MAX_ENTRY_BYTES,
    });
    const { data, errors } = result;
    if (!data || isStreamed(data) || errors.length > 0) return result;

    // Weak, because the bytes on the wire also depend on the encoding.
    const entry = { data, storedAt, etag: `W/"${(await sha256(data)).slice(0, 32)}"` };
    this.#saving.set(key, entry, data.buffer.byteLength);
    call.waitUntil(
      saveEntry(call, key, entry, rule, parent.child('cache.put', request.label)).finally(() =>
        this.#saving.delete(key),
      ),
    );
    return { ...result, etag: entry.etag };
  }
}

function keyFor(
  { request, rule, call, headers }: Read,
  deployment: unknown,
  generation: string,
): Promise<string> {
  const { path, body } = request;
  const { subject, token } = rule.shared ? {} : call.caller;
  const gateway = [call.host, deployment];
  return sha256(JSON.stringify([generation, path, body, rule, gateway, headers, subject ?? token]));
}

function isExpiredToken(header: string): boolean {
  return (claimedExpiry(header.replace(/^Bearer /i, '')) ?? Infinity) * 1000 <= Date.now();
}

async function discard({ data }: Result): Promise<void> {
  if (isStreamed(data)) await data[Symbol.asyncIterator]().return?.();
}
