import { logNotice } from '../base/log.ts';
import type { Call } from '../call.ts';
import { type DgraphSettings, losesToken } from '../config/dgraph-settings.ts';
import type { Schema } from '../graphql/schema/schema.ts';
import type { Arrival } from './rate-limit.ts';
import type { SchemaSource } from './schema/source.ts';

type ForwardingSettings = Pick<DgraphSettings, 'DGRAPH_AUTH_HEADER' | 'FORWARD_HEADERS'> & {
  withholdsToken: boolean;
};

const BEARER = /^Bearer +/i;
const JWT = /^(Bearer +)?eyJ[\w-]+\.[\w-]+\./i;

/** Decides which of a caller's headers go to Dgraph. */
export class Forwarding {
  readonly #settings: ForwardingSettings;
  readonly #schemas: SchemaSource;
  /** A gateway that verifies nobody passes the token on as Dgraph would have got it directly. */
  readonly #followsSchema: boolean;
  readonly #authenticates: boolean;
  #warnedAbout: string | undefined;

  constructor(settings: ForwardingSettings, schemas: SchemaSource, authenticates: boolean) {
    this.#settings = settings;
    this.#schemas = schemas;
    this.#authenticates = authenticates;
    this.#followsSchema = !authenticates && !settings.DGRAPH_AUTH_HEADER && !settings.withholdsToken;
  }

  /** The header in which callers may send a token for Dgraph. */
  async tokenHeader(call: Call): Promise<string | undefined> {
    if (!this.#followsSchema) return this.#settings.DGRAPH_AUTH_HEADER;
    return (await this.#schemas.current(call, true)).model?.tokenHeader;
  }

  /** Sets `call.forwarded`: the caller's token, and what FORWARD_HEADERS lists. */
  async apply(call: Arrival): Promise<void> {
    const { FORWARD_HEADERS, DGRAPH_AUTH_HEADER } = this.#settings;
    const { headers, caller, forwarded } = call;
    for (const name of FORWARD_HEADERS) {
      const value = headers.get(name);
      // Forwarding Dgraph's own header as it came would go round the check of the token.
      if (value !== null && name !== DGRAPH_AUTH_HEADER) forwarded[name] = value;
    }
    if (DGRAPH_AUTH_HEADER && caller.token) forwarded[DGRAPH_AUTH_HEADER] = caller.token;
    if (!this.#followsSchema) return;

    // Without the schema, a caller who is signed in would be answered as if they were not.
    const isNeeded =
      this.#schemas.unknownBecause !== undefined && [...headers.values()].some((value) => JWT.test(value));
    const name = (await this.#schemas.current(call, isNeeded)).model?.tokenHeader;
    const value = name && headers.get(name);
    if (!name || !value) return;
    forwarded[name] = value;
    // A connection ends when this token does.
    call.caller = { token: value.replace(BEARER, '') };
  }

  /** Says once that no token will reach the schema's rules. */
  checkAgainst({ model }: Schema): void {
    const named = model?.tokenHeader;
    if (!named || named === this.#warnedAbout || !losesToken(this.#settings, this.#authenticates, named))
      return;
    this.#warnedAbout = named;
    const { DGRAPH_AUTH_HEADER } = this.#settings;
    logNotice('warn', 'No token reaches Dgraph: set DGRAPH_AUTH_HEADER to the header that the schema names', {
      schemaHeader: named,
      DGRAPH_AUTH_HEADER,
    });
  }
}
