import type { Variables } from '../document/values.ts';
import type { Schema } from '../schema/schema.ts';
import type { Plan } from './plan.ts';
import { readWrite, type Write } from './writes.ts';

/** The one reading of an operation, which every later step asks. Its parts are worked out when they are needed. */
export class Reading {
  readonly schema: Schema;
  readonly plan: Plan;
  readonly variables: Variables;
  #writes: Write[] | undefined;

  constructor(schema: Schema, plan: Plan, variables: Variables) {
    this.schema = schema;
    this.plan = plan;
    this.variables = variables;
  }

  /** The types whose nodes it reads. A filter or an order looks only at its own type, so it adds none. */
  get typesRead(): Set<string> {
    const edges = this.plan.selections.filter(({ node }) => node.selectionSet);
    return new Set(edges.map(({ field }) => field.subject ?? field.type));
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
