import { detached } from '../../base/detached.ts';
import { type Lookups, lookupsOf, NO_LOOKUPS } from './lookups.ts';
import { entryOf, type SchemaHeaders, type SchemaModel, type TypeModel } from './model.ts';
import { type Field, type Generated, isGeoType, isRootType, lowerFirst, type Schema } from './schema.ts';

const READS: [RegExp, Generated][] = [
  [/^get(\w+)$/, 'get'],
  [/^query(\w+)$/, 'query'],
  [/^aggregate(\w+)$/, 'aggregate'],
  [/^check(\w+)Password$/, 'password'],
  [/^querySimilar(\w+)By(?:Id|Embedding)$/, 'similar'],
];
const WRITE = /^(add|update|delete)(\w+)$/;
const PAYLOAD = /^(?:Add|Update|Delete)(\w+)Payload$/;
const PAYLOAD_PREFIXES = { add: 'Add', update: 'Update', delete: 'Delete' };
const ENTITY = '_Entity';
const GEO_PARTS: Record<string, string> = { polygons: 'Polygon', coordinates: 'PointList', points: 'Point' };

/** The operator's schema, and what Dgraph generates from it. That is worked out by name, when it is asked for. */
export class KnownSchema implements Schema {
  readonly model: SchemaModel;
  readonly headers: SchemaHeaders;
  readonly #guess: Schema;
  readonly #lookups = new Map<string, Lookups>();
  #entities: string[] | undefined;

  constructor(model: SchemaModel, guess: Schema) {
    this.model = model;
    this.headers = model;
    this.#guess = guess;
  }

  field(parent: string, name: string): Field {
    if (name === '__typename') return { type: 'String' };
    const known = isRootType(parent) ? this.#rootField(parent, name) : this.#innerField(parent, name);
    return known ?? this.#guess.field(parent, name);
  }

  type(name: string): TypeModel | undefined {
    return entryOf(this.model.types, name);
  }

  lookups(name: string): Lookups {
    const type = this.type(name);
    if (type && !this.#lookups.has(name)) this.#lookups.set(detached(name), lookupsOf(type));
    return this.#lookups.get(name) ?? NO_LOOKUPS;
  }

  membersOf(name: string): readonly string[] {
    if (name !== ENTITY) return this.type(name)?.members ?? [name];
    this.#entities ??= Object.keys(this.model.types).filter((type) => this.type(type)?.isEntity);
    return this.#entities;
  }

  #rootField(parent: string, name: string): Field | undefined {
    const custom = entryOf(this.type(parent === 'Mutation' ? parent : 'Query')?.fields, name);
    if (custom) return custom;
    if (parent === 'Mutation') {
      const [, verb, subject = ''] = WRITE.exec(name) ?? [];
      const generated = verb as keyof typeof PAYLOAD_PREFIXES;
      if (!this.#generates(subject, generated)) return undefined;
      return { type: `${PAYLOAD_PREFIXES[generated]}${subject}Payload`, generated, subject };
    }

    if (name === '_entities') return { type: ENTITY, isList: true, generated: 'entities' };
    if (name === '_service') return { type: '_Service' };
    for (const [pattern, generated] of READS) {
      const type = pattern.exec(name)?.[1];
      if (!type || !this.#generates(type, generated)) continue;
      if (generated === 'aggregate') return aggregateOf(type);
      return { type, generated, isList: generated === 'query' || generated === 'similar' };
    }
    return undefined;
  }

  #generates(typeName: string, operation: Generated): boolean {
    const type = isRootType(typeName) ? undefined : this.type(typeName);
    if (!type || type.isRemote || type.withheld?.includes(operation)) return false;
    return type.kind === 'object' || (type.kind === 'interface' && operation !== 'add');
  }

  #innerField(parent: string, name: string): Field | undefined {
    const fields = this.type(parent)?.fields;
    if (fields) {
      const declared = entryOf(fields, name);
      if (declared) return declared;
      if (name === 'vector_distance') return { type: 'Float' };
      const list = name.endsWith('Aggregate') && entryOf(fields, name.slice(0, -'Aggregate'.length));
      return list ? aggregateOf(list.type) : undefined;
    }

    if (isGeoType(parent)) return { type: entryOf(GEO_PARTS, name) ?? 'Float' };
    if (parent.endsWith('AggregateResult') || parent === '_Service') return { type: 'String' };
    const written = PAYLOAD.exec(parent)?.[1];
    if (!written || !this.type(written)) return undefined;
    if (name === lowerFirst(written)) return { type: written, isList: true };
    return name === 'numUids' ? { type: 'Int' } : name === 'msg' ? { type: 'String' } : undefined;
  }
}

function aggregateOf(subject: string): Field {
  return { type: `${subject}AggregateResult`, generated: 'aggregate', subject };
}
