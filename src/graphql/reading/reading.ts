import type { Schema } from '../api/schema.ts';
import { type Selection, type Tree, treeWith } from '../tree/tree.ts';
import { type Reads, readsOf } from './reads.ts';
import { readWrite, type Write } from './writes.ts';

/** A tree, and what Dgraph will read and write for it. Those are worked out when they are needed. */
export class Reading {
  readonly schema: Schema;
  readonly tree: Tree;
  #reads: Reads | undefined;
  #writes: Write[] | undefined;

  constructor(schema: Schema, tree: Tree) {
    this.schema = schema;
    this.tree = tree;
  }

  /** The same for some of the root fields. Their writes stay as they were read before any repair. */
  only(roots: Selection[]): Reading {
    const part = new Reading(this.schema, treeWith(this.tree, roots));
    part.#writes = this.writes.filter(({ selection }) => roots.includes(selection));
    return part;
  }

  get reads(): Reads {
    this.#reads ??= readsOf(this.tree, this.schema);
    return this.#reads;
  }

  /** One for each root field of a mutation. */
  get writes(): Write[] {
    const { type, roots } = this.tree;
    this.#writes ??= (type === 'mutation' ? roots : [])
      .filter(({ name }) => name !== '__typename')
      .map((selection) => readWrite(selection, this.schema));
    return this.#writes;
  }
}
