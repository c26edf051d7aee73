import { logNotice } from '../../base/log.ts';
import { SingleFlight } from '../../base/single-flight.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import { type Rights, readRights } from '../cluster/rights.ts';
import type { Upstream } from '../cluster/upstream.ts';
import { DgraphFailure } from '../errors/failure.ts';
import type { DgraphRequest } from '../request.ts';

const AGE_MS = { refreshed: 30_000, trusted: 60_000, refusedBy: 1000 };
const NEW_LOGIN_AFTER_MS = 30_000;
const READ_TIMEOUT_MS = 5000;
const MAX_NAMED = 10;

/**
 * Under ACL, Dgraph drops each part of a query that the login may not read, be it a delete's filter or an `@auth`
 * rule. This refuses such an operation. One for each isolate, since rights go with its own token.
 */
export class RightsCheck {
  readonly #upstream: Upstream;
  readonly #timeoutMs: number;
  readonly #flight: SingleFlight<Rights>;
  #known: { accessToken: string; rights: Rights; readAt: number; firstReadAt: number } | undefined;

  constructor({ DGRAPH_TIMEOUT_MS }: Pick<DgraphSettings, 'DGRAPH_TIMEOUT_MS'>, upstream: Upstream) {
    this.#upstream = upstream;
    this.#timeoutMs = Math.min(READ_TIMEOUT_MS, DGRAPH_TIMEOUT_MS / 2);
    const timedOut = () => new DgraphFailure('silent', 'none', "reading the login's rights");
    this.#flight = new SingleFlight(this.#timeoutMs * 2, timedOut);
  }

  /** Throws a DgraphFailure, which names the predicates that the login lacks. */
  async require(request: DgraphRequest, call: Call, alphaUrl: string, accessToken: string): Promise<void> {
    const read = () =>
      this.#flight.run(call, () => this.#read(call, alphaUrl, accessToken), alphaUrl + accessToken);
    const known = this.#known?.accessToken === accessToken ? this.#known : undefined;
    const age = Date.now() - (known?.readAt ?? 0);
    const isTrusted = known !== undefined && age <= AGE_MS.trusted;
    let lack = lackOf(request, isTrusted ? known.rights : await read());
    // The operator may just have granted it.
    if (isTrusted && lack && age > AGE_MS.refusedBy) lack = lackOf(request, await read());
    else if (isTrusted && age > AGE_MS.refreshed) call.waitUntil(read());
    if (!lack) return;
    // A token doesn't show the groups that its user has joined since.
    const mayHaveJoined = known !== undefined && Date.now() - known.firstReadAt > NEW_LOGIN_AFTER_MS;
    throw new DgraphFailure(mayHaveJoined ? 'staleLogin' : 'denied', 'none', lack);
  }

  async #read(call: Call, alphaUrl: string, accessToken: string): Promise<Rights> {
    const readAt = Date.now();
    const rights = await readRights(this.#upstream, call, alphaUrl, {
      accessToken,
      timeoutMs: this.#timeoutMs,
    });
    if (rights.unknown && rights.unknown !== this.#known?.rights.unknown)
      logNotice('warn', "/admin did not give the login's rights, so the gateway can't check all of them", {
        unknown: rights.unknown,
      });
    const firstReadAt = this.#known?.accessToken === accessToken ? this.#known.firstReadAt : readAt;
    this.#known = { accessToken, rights, readAt, firstReadAt };
    return rights;
  }
}

function lackOf(request: DgraphRequest, rights: Rights): string | undefined {
  if (rights.areComplete) return undefined;
  const { read, erased, guessed } = request.predicates();
  const lacking = (action: 'read' | 'write', predicates: readonly string[]) => {
    const names = [...new Set(predicates)].filter((predicate) => !rights.may(action, predicate));
    return names.length > 0 ? `${action} ${names.slice(0, MAX_NAMED).join(', ')}` : [];
  };
  const lacks = [lacking('read', read), lacking('write', erased)].flat();
  if (lacks.length > 0) return `DGRAPH_USER may not ${lacks.join(', nor ')}.`;
  // A guessed name is the caller's own text.
  if (guessed.every((field) => rights.mayReadNamesake(field))) return undefined;
  return 'DGRAPH_USER may read no predicate with the name of a field in the filter. Let it read dgraph.graphql.schema, so that the gateway knows the predicates.';
}
