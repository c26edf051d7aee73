import { sha256 } from '../../base/bytes.ts';

// Two transactions that link to one node conflict with a chance of one in this many.
const KEYS_PER_NODE = 32;
// Keeps the keys of nodes away from small numbers, which something else is more likely to use.
const FIRST_NODE_KEY = 0x9e3779b97f4a7c15n;

/** Zero finds conflicts by a commit's keys alone, and takes any 64-bit number in base 36 for one. So a lock is a key. */
export class Locks {
  readonly #names = new Set<string>();
  readonly #nodeKeys = new Set<bigint>();
  readonly #ownShare = Math.floor(Math.random() * KEYS_PER_NODE);

  name(name: string): void {
    this.#names.add(name);
  }

  /** Takes one of the node's keys, and so conflicts with its erasure, but rarely with another link. */
  link(uid: string): void {
    this.#take(uid, this.#ownShare);
  }

  erasure(uid: string): void {
    for (let share = 0; share < KEYS_PER_NODE; share++) this.#take(uid, share);
  }

  /** Zero has one set of keys for all namespaces. Uids are unique across them, but names are not. */
  async keys(namespace: number): Promise<string[]> {
    const hashOf = async (name: string) => BigInt(`0x${(await sha256(`${namespace} ${name}`)).slice(0, 16)}`);
    const ofNames = await Promise.all([...this.#names].map(hashOf));
    return [...ofNames, ...this.#nodeKeys].map((key) => key.toString(36));
  }

  #take(uid: string, share: number): void {
    this.#nodeKeys.add(
      BigInt.asUintN(64, FIRST_NODE_KEY + BigInt(uid) * BigInt(KEYS_PER_NODE) + BigInt(share)),
    );
  }
}
