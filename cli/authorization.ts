import { AUTHORIZATION_LINE, entriesOf } from '../src/internal.ts';

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

/** All that a schema's `Dgraph.Authorization` line says. The gateway's own model leaves the keys out. */
export interface Authorization {
  /** The file and line, for messages. */
  place: string;
  header: string;
  /** The claim that holds the variables of `@auth` rules. */
  namespace: string;
  audience: string[];
  algorithm?: string;
  /** A public key, or with an HS algorithm a shared secret. */
  key?: string;
  jwksUrls: string[];
  isClosedByDefault: boolean;
}

export interface SchemaFile {
  path: string;
  text: string;
}

/** Reads the line as Dgraph does. What it throws never quotes the line, which may hold a secret. */
export function findAuthorization({ path, text }: SchemaFile): Authorization | undefined {
  const [line, second] = [...text.matchAll(AUTHORIZATION_LINE)].map((match) => ({
    place: `${path}:${text.slice(0, match.index).split('\n').length}`,
    entries: entriesOf(match),
  }));
  if (!line) return undefined;
  if (second) throw new Error(`${second.place}: Dgraph takes only one Dgraph.Authorization line.`);

  const wrong = (reason: string) => new Error(`${line.place}: Dgraph.Authorization ${reason}.`);
  const { entries } = line;
  if (entries.size === 0) throw wrong('must be followed by one JSON object, all on that line');
  const textOf = (name: string): string | undefined => {
    const value = entries.get(name.toLowerCase()) ?? '';
    if (typeof value !== 'string') throw wrong(`needs a string as its ${name}`);
    return value || undefined;
  };
  const listOf = (name: string): string[] => {
    const value = entries.get(name.toLowerCase()) ?? [];
    if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return value;
    throw wrong(`needs a list of strings as its ${name}`);
  };

  const [header, namespace, jwksUrl] = [textOf('Header'), textOf('Namespace'), textOf('JWKUrl')];
  if (!header || !HEADER_NAME.test(header)) throw wrong('needs the name of a header as its Header');
  if (!namespace) throw wrong('needs a Namespace');
  return {
    place: line.place,
    header,
    namespace,
    audience: listOf('Audience'),
    algorithm: textOf('Algo'),
    key: textOf('VerificationKey'),
    jwksUrls: [...listOf('JWKUrls'), ...(jwksUrl ? [jwksUrl] : [])],
    isClosedByDefault: entries.get('closedbydefault') === true,
  };
}

/** The schema with this RSA key in place of its own. Lines keep their numbers, so Dgraph's complaints still fit. */
export function withPublicKey(file: SchemaFile, publicKey: string): SchemaFile {
  const found = findAuthorization(file);
  if (!found) return file;
  const json = JSON.stringify({
    VerificationKey: publicKey,
    Algo: 'RS256',
    Header: found.header,
    Namespace: found.namespace,
    Audience: found.audience.length > 0 ? found.audience : undefined,
    ClosedByDefault: found.isClosedByDefault,
  });
  return {
    path: file.path,
    text: file.text.replace(AUTHORIZATION_LINE, () => `# Dgraph.Authorization ${json}`),
  };
}
