export interface Dsn {
  text: string;
  publicKey: string;
  /** Where envelopes for this project go. Two spellings of a DSN have the same one. */
  envelopeUrl: string;
  orgId: string | undefined;
}

/** The SDK's own parser prints a DSN that it rejects, and here that text may be a caller's. */
export function parseDsn(text: string): Dsn | undefined {
  const url = URL.parse(text);
  const [, prefix, project] = /^(.*)\/(\d+)$/.exec(url?.pathname ?? '') ?? [];
  if (!url || !project || !/^https?:$/.test(url.protocol) || !/^\w+$/.test(url.username)) return undefined;
  return {
    text: url.href,
    publicKey: url.username,
    envelopeUrl: `${url.origin}${prefix}/api/${project}/envelope/?sentry_version=7&sentry_key=${url.username}`,
    orgId: /^o(\d+)\./.exec(url.hostname)?.[1],
  };
}
