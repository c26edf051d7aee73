import { decodeJwt } from 'jose';
import { isRecord } from '../../base/json.ts';
import type { Call } from '../../call.ts';
import { EVERY_PREDICATE } from '../../graphql/schema/model.ts';
import { DgraphFailure } from '../errors/failure.ts';
import { failureOfDqlError, isAboutStaleLogin } from '../errors/texts.ts';
import type { Upstream } from './upstream.ts';

const PERMISSIONS = { read: 4, write: 2 };
const ALL = PERMISSIONS.read | PERMISSIONS.write;
const CURRENT_USER = '{ getCurrentUser { groups { name rules { predicate permission } } } }';
/** Nobody grants it by name, so a login that may read it may read everything. */
const INTERNAL_PREDICATE = 'dgraph.drop.op';

interface Group {
  name: string;
  rules?: { predicate: string; permission: number }[];
}

/** What Dgraph's ACL lets a login do. */
export class Rights {
  /** Set where a proxy has kept some of that from the gateway, which then assumes the best. */
  readonly unknown: 'writes' | 'all' | undefined;
  readonly #permissions = new Map<string, number>();

  constructor(rules: NonNullable<Group['rules']>, unknown?: Rights['unknown']) {
    this.unknown = unknown;
    for (const { predicate, permission } of rules)
      this.#permissions.set(predicate, (this.#permissions.get(predicate) ?? 0) | permission);
  }

  get areComplete(): boolean {
    return this.may('read', EVERY_PREDICATE) && this.may('write', EVERY_PREDICATE);
  }

  may(action: keyof typeof PERMISSIONS, predicate: string): boolean {
    const held = (this.#permissions.get(predicate) ?? 0) | (this.#permissions.get(EVERY_PREDICATE) ?? 0);
    return (held & PERMISSIONS[action]) !== 0;
  }

  /** Whether it may read a predicate that has the name of this field, of whichever type. */
  mayReadNamesake(field: string): boolean {
    const namesakes = [...this.#permissions.keys()].filter((each) => each.endsWith(`.${field}`));
    return [field, ...namesakes].some((predicate) => this.may('read', predicate));
  }
}

const EVERYTHING = [{ predicate: EVERY_PREDICATE, permission: ALL }];

/** Asks an Alpha for the rights that go with a token. Throws a DgraphFailure. */
export async function readRights(
  upstream: Upstream,
  call: Call,
  alphaUrl: string,
  { accessToken, timeoutMs }: { accessToken: string; timeoutMs: number },
): Promise<Rights> {
  const named = groupsIn(accessToken);
  if (!named || named.includes('guardians')) return new Rights(EVERYTHING);
  const ask = async (path: string, query: string) => {
    const request = { body: { query }, accessToken, timeoutMs: timeoutMs / 2 };
    const { data, errors: [error] = [] } = await upstream.ask(call, alphaUrl + path, request);
    if (!error) return data ?? {};
    const kind = isAboutStaleLogin(error) ? 'staleLogin' : (failureOfDqlError(error)?.kind ?? 'failed');
    throw new DgraphFailure(kind, 'none', "reading the login's rights");
  };

  const user = await ask('/admin', CURRENT_USER).then(
    ({ getCurrentUser }) => getCurrentUser,
    (error) => {
      if (!(error instanceof DgraphFailure) || error.kind === 'staleLogin') throw error;
    },
  );
  if (isRecord(user)) {
    const groups = (user.groups ?? []) as Group[];
    // Dgraph goes by the groups in the token, but lists only those of them that the user still has.
    if (named.some((name) => !groups.some((group) => group.name === name)))
      throw new DgraphFailure('staleLogin', 'none', 'its groups have changed');
    return new Rights(groups.flatMap(({ rules }) => rules ?? []));
  }

  // Where /admin is private, Dgraph's own schema at least shows what the login may read.
  try {
    const { schema = [] } = (await ask('/query?ro=true', 'schema { type }')) as {
      schema?: { predicate: string }[];
    };
    const readable = schema.flatMap(({ predicate }) =>
      predicate === INTERNAL_PREDICATE ? EVERY_PREDICATE : [predicate, `~${predicate}`],
    );
    return new Rights(
      readable.map((predicate) => ({ predicate, permission: ALL })),
      'writes',
    );
  } catch (error) {
    if (error instanceof DgraphFailure && error.isPathClosed) return new Rights(EVERYTHING, 'all');
    throw error;
  }
}

/** Undefined for a token that is not one of Dgraph's. */
function groupsIn(accessToken: string): string[] | undefined {
  try {
    const { userid, groups } = decodeJwt<{ userid?: string; groups?: string[] }>(accessToken);
    return userid === undefined ? undefined : (groups ?? []);
  } catch {
    return undefined;
  }
}
