import type { Authorization } from '../authorization.ts';

const SECONDS_IN: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };

export interface TokenRequest {
  subject: string;
  /** Each is `name=text` or `name:=json`. */
  claims: string[];
  topClaims: string[];
  expiresIn: string;
}

/** The values are JSON text, so that a 64-bit id keeps all its digits. */
type Claims = Map<string, string>;

/** A token's payload, as JSON. Without a namespace, every claim is at the top. */
export function writePayload(request: TokenRequest, authorization: Authorization | undefined): string {
  if (!request.subject) throw new Error('--sub needs the id of a user, such as --sub ann.');
  const now = Math.floor(Date.now() / 1000);
  const top: Claims = new Map([
    ['sub', JSON.stringify(request.subject)],
    ['iat', String(now)],
    ['exp', String(now + secondsOf(request.expiresIn))],
  ]);
  if (authorization?.audience.length) top.set('aud', JSON.stringify(authorization.audience));

  const inner: Claims = authorization ? new Map() : top;
  addClaims(inner, '--claim', request.claims);
  if (authorization) {
    if (top.has(authorization.namespace)) {
      throw new Error(
        `${authorization.place}: The Namespace is the name of a standard claim. Choose another.`,
      );
    }
    top.set(authorization.namespace, toJson(inner));
  }
  addClaims(top, '--top-claim', request.topClaims);
  return toJson(top);
}

function secondsOf(text: string): number {
  const [, count, unit = ''] = /^(\d{1,6})([smhd])$/.exec(text) ?? [];
  const seconds = Number(count) * (SECONDS_IN[unit] ?? 0);
  if (seconds > 0) return seconds;
  throw new Error(`--expires-in must be a time such as 90s, 15m, 8h or 30d, not ${JSON.stringify(text)}.`);
}

function addClaims(claims: Claims, flag: string, given: string[]): void {
  for (const text of given) {
    const [, name, colon, value = ''] = /^([^=]*?)(:?)=(.*)$/s.exec(text) ?? [];
    if (!name)
      throw new Error(`${flag} must be <name>=<text> or <name>:=<json>, not ${JSON.stringify(text)}.`);
    if (claims.has(name)) {
      throw new Error(`${flag} sets ${JSON.stringify(name)}, which the token already has.`);
    }
    if (colon && !isJson(value)) {
      throw new Error(`${flag} ${name}:= must be followed by JSON. For plain text, write ${name}= instead.`);
    }
    claims.set(name, colon ? value : JSON.stringify(value));
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function toJson(claims: Claims): string {
  return `{${[...claims].map(([name, json]) => `${JSON.stringify(name)}:${json}`).join(',')}}`;
}
