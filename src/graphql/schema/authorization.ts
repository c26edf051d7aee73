import { parseRecord } from '../../base/json.ts';
import { headerName } from '../../config/setting-kinds.ts';
import type { SchemaModel } from './model.ts';

/** Dgraph reads what follows the last mark in the line. */
export const AUTHORIZATION_LINE =
  /^[^\S\n]*#[^\S\n]*(?:Dgraph\.Authorization.*)?Dgraph\.Authorization(.*)$/gm;
const OLDER_FORM = /^(\S+)\s+(\S+)\s+(\S+)\s+"([^"]+)"/;

/**
 * What such a line says, as JSON or in the older form that begins with the header. The names are in lower case, because
 * Dgraph reads them without regard to case.
 */
export function entriesOf([, rest = '']: RegExpExecArray): Map<string, unknown> {
  const [found, header, namespace, algo, verificationkey] =
    (!/^\s*\{/.test(rest) && OLDER_FORM.exec(rest.trim())) || [];
  const entries = found ? { header, namespace, algo, verificationkey } : parseRecord(rest);
  return new Map(Object.entries(entries).map(([name, value]) => [name.toLowerCase(), value]));
}

export function readAuthorization(
  sdl: string,
): Pick<SchemaModel, 'tokenHeader' | 'claimsNamespace' | 'isClosedByDefault'> {
  const [entries] = Array.from(sdl.matchAll(AUTHORIZATION_LINE), entriesOf);
  const [header, namespace] = [entries?.get('header'), entries?.get('namespace')];
  return {
    tokenHeader: typeof header === 'string' ? headerName(header) : undefined,
    claimsNamespace: typeof namespace === 'string' ? namespace : undefined,
    isClosedByDefault: entries?.get('closedbydefault') === true,
  };
}
