import { logNotice } from '../base/log.ts';
import type { Call } from '../call.ts';
import { type DgraphSettings, losesToken, lostHeaders } from '../config/dgraph-settings.ts';
import type { Schema } from '../graphql/api/schema.ts';
import type { SchemaHeaders } from '../graphql/schema/model.ts';
import type { SchemaSource } from './schema/source.ts';

type ForwardingSettings = Pick<
  DgraphSettings,
  'DGRAPH_AUTH_HEADER' | 'DGRAPH_HEADERS' | 'FORWARD_HEADERS'
> & {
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
  readonly #warnedAbout = new WeakSet<SchemaHeaders>();

  constructor(settings: ForwardingSettings, schemas: SchemaSource, authenticates: boolean) {
    this.#settings = settings;
    this.#schemas = schemas;
    this.#authenticates = authenticates;
    this.#followsSchema = !authenticates && !settings.DGRAPH_AUTH_HEADER && !settings.withholdsToken;
  }

  /** The header in which callers may send a token for Dgraph. */
  async tokenHeader(call: Call): Promise<string | undefined> {
    if (!this.#followsSchema) return this.#settings.DGRAPH_AUTH_HEADER;
    return (await this.#schemas.current(call, 'wanted')).schema.headers.tokenHeader;
  }

  /** Sets `call.forwarded`: the caller's token, and what FORWARD_HEADERS lists. */
  async apply(call: Call): Promise<void> {
    const { FORWARD_HEADERS, DGRAPH_AUTH_HEADER } = this.#settings;
    const { headers, caller, forwarded } = call;
    for (const name of FORWARD_HEADERS) {
      const value = headers.get(name);
      // Forwarding Dgraph's own header as it came would go round the check of the token.
      if (value !== null && name !== DGRAPH_AUTH_HEADER) forwarded[name] = value;
    }
    if (DGRAPH_AUTH_HEADER && caller.token) {
      // Dgraph takes both forms, but a @custom field may pass the header on to a service that wants the scheme.
      const sent = headers.get(DGRAPH_AUTH_HEADER) ?? '';
      const hasScheme = sent !== caller.token && sent.replace(BEARER, '') === caller.token;
      forwarded[DGRAPH_AUTH_HEADER] = hasScheme ? `Bearer ${caller.token}` : caller.token;
    }
    if (!this.#followsSchema) return;

    // Without the schema, a caller who is signed in would be answered as if they were not.
    const withTokens = this.#schemas.state.schema.model
      ? []
      : [...headers].filter(([, value]) => JWT.test(value));
    const { schema } = await this.#schemas.current(call, withTokens.length > 0 ? 'wanted' : 'none');
    const name = schema.headers.tokenHeader;
    if (!schema.model && !name)
      noteDropped(
        call,
        withTokens.map(([name]) => name),
      );
    const value = name && headers.get(name);
    if (!name || !value) return;
    forwarded[name] = value;
    // A connection ends when this token does.
    call.caller = { token: value.replace(BEARER, '') };
  }

  /** Names the headers that the schema asks for and won't get: once in the log, and on each call that loses one. */
  checkAgainst({ headers }: Schema, call: Call): void {
    const settings = this.#settings;
    const { tokenHeader } = headers;
    const isTokenLost = tokenHeader !== undefined && losesToken(settings, this.#authenticates, tokenHeader);
    const lost = lostHeaders(settings, headers);
    const hasToken = isTokenLost && (call.caller.token !== undefined || call.headers.has(tokenHeader));
    noteDropped(call, [...(hasToken ? [tokenHeader] : []), ...lost.filter((name) => call.headers.has(name))]);

    if (this.#warnedAbout.has(headers)) return;
    this.#warnedAbout.add(headers);
    if (isTokenLost)
      logNotice(
        'warn',
        'No token reaches Dgraph: set DGRAPH_AUTH_HEADER to the header that the schema names',
        {
          schemaHeader: tokenHeader,
          DGRAPH_AUTH_HEADER: settings.DGRAPH_AUTH_HEADER,
        },
      );
    if (lost.length > 0)
      logNotice('warn', "The schema's resolvers don't get these headers: list them in FORWARD_HEADERS", {
        headers: lost,
      });
  }
}

function noteDropped({ forwarded, logFields, trace }: Call, names: string[]): void {
  // A caller may invent any number of headers, of any length.
  const dropped = names
    .filter((name) => !(name in forwarded))
    .slice(0, 5)
    .map((name) => name.slice(0, 64));
  if (dropped.length === 0) return;
  logFields.droppedHeaders = dropped;
  trace.root.set({ 'dgraph.dropped_headers': dropped });
}
