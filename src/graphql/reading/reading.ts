import type { Variables } from '../document/values.ts';
import type { Schema } from '../schema/schema.ts';
import type { Plan } from './plan.ts';
import { type Reads, readsOf } from './reads.ts';
import { readWrite, type Write } from './writes.ts';

/** The one reading of an operation, which every later step asks. Its parts are worked out when they are needed. */
export class Reading {
  readonly schema: Schema;
  readonly plan: Plan;
  readonly variables: Variables;
  #reads: Reads | undefined;
  #writes: Write[] | undefined;

  constructor(schema: Schema, plan: Plan, variables: Variables) {
    this.schema = schema;
    this.plan = plan;
    this.variables = variables;
  }

  get reads(): Reads {
    this.#reads ??= readsOf(this.plan, this.schema, this.variables);
    return this.#reads;
  }

  /** One for each root field of a mutation. */
  get writes(): Write[] {
    const { definition, roots } = this.plan;
    this.#writes ??= (definition.operation === 'mutation' ? roots : [])
      .filter(({ node }) => node.name.value !== '__typename')
      .map((selection) => readWrite(selection, this.schema, this.variables));
    return this.#writes;
  }
}
