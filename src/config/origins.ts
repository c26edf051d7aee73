/** `*`, an exact origin, or a pattern for the subdomains of one. */
export type OriginPattern = string | RegExp;

export function parseOriginPattern(text: string): OriginPattern | undefined {
  if (text === '*') return text;
  const [, scheme, wildcard, authority] =
    /^([a-z][a-z\d+.-]*:\/\/)(\*\.)?([^/*?#@\s]+)\/?$/i.exec(text) ?? [];
  const url = authority && URL.parse(`${scheme}${authority}`);
  if (!url) return undefined;
  // Not `url.origin`, which is "null" for the schemes of native shells, such as capacitor://localhost.
  if (!wildcard) return `${url.protocol}//${url.host}`;
  const literal = (part: string) => part.replace(/[^\w]/g, '\\$&');
  return new RegExp(`^${literal(url.protocol)}//([a-z\\d_-]+\\.)+${literal(url.host)}$`);
}

/** Whether a pattern names the origin. `*` admits every origin but names none. */
export function isListed(origin: string, patterns: readonly OriginPattern[]): boolean {
  return patterns.some((pattern) =>
    typeof pattern === 'string' ? pattern !== '*' && pattern === origin : pattern.test(origin),
  );
}
