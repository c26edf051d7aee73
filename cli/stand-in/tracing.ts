import type { GraphQLResolveInfo } from 'graphql';

type Label = 'preMutationQuery' | 'mutation' | 'query';

interface Timing {
  startOffset: number;
  duration: number;
}

interface FieldTiming extends Timing {
  path: string[];
  parentType: string;
  fieldName: string;
  returnType: string;
  dgraph: (Timing & { label: Label })[];
}

/** Times one request for `extensions.tracing`. A field or phase lasts until the next one starts. */
export class Tracing {
  touchedUids = 0;
  readonly #startTime = new Date();
  readonly #origin = process.hrtime.bigint();
  readonly #fields: FieldTiming[] = [];
  #field?: FieldTiming;
  #phase?: Timing;

  startField({ path, parentType, returnType }: GraphQLResolveInfo): void {
    this.#endField();
    const labels: Label[] =
      parentType.name === 'Mutation' ? ['preMutationQuery', 'mutation', 'query'] : ['query'];
    this.#field = {
      path: [String(path.key)],
      parentType: parentType.name,
      // Dgraph reports the alias here.
      fieldName: String(path.key),
      returnType: String(returnType),
      startOffset: this.#now(),
      duration: 0,
      dgraph: labels.map((label) => ({ label, startOffset: 0, duration: 0 })),
    };
    this.#fields.push(this.#field);
  }

  startPhase(label: Label): void {
    this.#end(this.#phase);
    this.#phase = this.#field?.dgraph.find((phase) => phase.label === label);
    if (this.#phase) this.#phase.startOffset = this.#now();
  }

  finish() {
    this.#endField();
    return {
      touched_uids: this.touchedUids || undefined,
      tracing: {
        version: 1,
        startTime: this.#startTime.toISOString(),
        endTime: new Date().toISOString(),
        duration: this.#now(),
        execution: this.#fields.length > 0 ? { resolvers: this.#fields } : undefined,
      },
    };
  }

  #endField(): void {
    this.#end(this.#phase);
    this.#end(this.#field);
    this.#phase = undefined;
  }

  #end(timing?: Timing): void {
    if (timing) timing.duration = this.#now() - timing.startOffset;
  }

  #now(): number {
    return Number(process.hrtime.bigint() - this.#origin);
  }
}
