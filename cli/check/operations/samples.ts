import { type DocumentNode, Kind, type OperationDefinitionNode, print, type TypeNode, visit } from 'graphql';
import { ANY } from '../../../src/graphql/reading/effects.ts';
import type { Schema } from '../../../src/graphql/schema/schema.ts';

const corner = (longitude: number, latitude: number) => ({ longitude, latitude });
const RING = { points: [corner(0, 0), corner(1, 0), corner(1, 1), corner(0, 0)] };
const POLYGON = { coordinates: [RING] };
const NEAR = { distance: 1, coordinate: corner(0, 0) };

const BUILT_IN = new Map<string, unknown>([
  ['ID', '0x1'],
  ['String', 'a'],
  ['Int', 1],
  ['Int64', 1],
  ['Float', 1],
  ['Boolean', true],
  ['DateTime', '2020-01-01T00:00:00Z'],
  ['PointRef', corner(0, 0)],
  ['PointListRef', RING],
  ['PolygonRef', POLYGON],
  ['MultiPolygonRef', { polygons: [POLYGON] }],
  ['NearFilter', NEAR],
  ['WithinFilter', { polygon: POLYGON }],
  ['ContainsFilter', { point: corner(0, 0) }],
  ['IntersectsFilter', { polygon: POLYGON }],
  ['PointGeoFilter', { near: NEAR }],
  ['PolygonGeoFilter', { near: NEAR }],
]);

/**
 * The most harmless value for each variable that has no default: a page of one, a filter that names one node. An
 * operation that is refused with these is refused for what it says, and not for what it was given.
 */
export function sampleVariables(
  ast: DocumentNode,
  { variableDefinitions = [] }: OperationDefinitionNode,
  schema: Schema,
): Record<string, unknown> {
  const skipping = conditionsOf('skip', ast);
  return Object.fromEntries(
    variableDefinitions
      .filter(({ defaultValue }) => !defaultValue)
      .map(({ variable: { name }, type }) => [
        name.value,
        skipping.has(name.value) ? false : sampleOf(type, schema),
      ]),
  );
}

/** The other extreme: an input can hold whatever its type allows, and a caller can switch on an upsert. */
export function widestVariables(
  ast: DocumentNode,
  { variableDefinitions = [] }: OperationDefinitionNode,
  schema: Schema,
): Map<string, unknown> {
  const skipping = conditionsOf('skip', ast);
  return new Map(
    variableDefinitions.map(({ variable: { name }, type }) => [
      name.value,
      /(Input|Patch|Ref)\W*$/.test(print(type)) ? ANY : !skipping.has(name.value) && sampleOf(type, schema),
    ]),
  );
}

/** For the rules, which a sample must not call for by the fields that it happens to name or switch on. */
export function leastRevealing(
  ast: DocumentNode,
  { variableDefinitions = [] }: OperationDefinitionNode,
  variables: Record<string, unknown>,
): Record<string, unknown> {
  const [skipping, including] = [conditionsOf('skip', ast), conditionsOf('include', ast)];
  return Object.fromEntries(
    variableDefinitions.flatMap(
      ({
        variable: {
          name: { value: name },
        },
        type,
      }) => {
        if (skipping.has(name) || including.has(name)) return [[name, skipping.has(name)]];
        const namesFields = /(Filter|Orderable|Input|Ref)\W*$/.test(print(type));
        return name in variables && !namesFields ? [[name, variables[name]]] : [];
      },
    ),
  );
}

/** The variables that are the condition of this directive. */
function conditionsOf(directive: 'skip' | 'include', ast: DocumentNode): Set<string> {
  const names = new Set<string>();
  visit(ast, {
    Directive({ name, arguments: [condition] = [] }) {
      if (name.value === directive && condition?.value.kind === Kind.VARIABLE)
        names.add(condition.value.name.value);
    },
  });
  return names;
}

function sampleOf(type: TypeNode, schema: Schema): unknown {
  if (type.kind === Kind.NON_NULL_TYPE) return sampleOf(type.type, schema);
  if (type.kind === Kind.LIST_TYPE) return [sampleOf(type.type, schema)];
  const name = type.name.value;
  const known = BUILT_IN.get(name) ?? schema.type(name)?.values?.[0];
  if (known !== undefined) return known;

  const [, updated] = /^Update(\w+)Input$/.exec(name) ?? [];
  if (updated) return { filter: filterFor(updated, schema), set: {} };
  const [, owner = '', suffix] = /^(\w+?)(HasFilter|Orderable|Filter|Ref|Range)$/.exec(name) ?? [];
  if (suffix === 'HasFilter' || suffix === 'Orderable') return plainFieldOf(owner, schema);
  if (suffix === 'Range') return { min: 1, max: 1 };
  if (suffix === 'Ref') return referenceTo(owner, schema);
  const isOfValue = /^(Int|Int64|Float|DateTime|String[A-Z]\w*)$/.test(owner) && !schema.type(owner);
  if (isOfValue || /_(hash|exact|regexp|trigram)$/.test(name)) return { eq: 'a' };
  return suffix === 'Filter' ? filterFor(owner, schema) : {};
}

function filterFor(type: string, schema: Schema): object {
  const [named] = Object.entries(referenceTo(type, schema));
  if (!named) return { has: [plainFieldOf(type, schema)] };
  const [field, value] = named;
  return { [field]: schema.type(type)?.fields[field]?.isKey ? { eq: value } : [value] };
}

function referenceTo(type: string, schema: Schema): object {
  const fields = Object.entries(schema.type(type)?.fields ?? {});
  const id = fields.find(([, field]) => field.type === 'ID') ?? fields.find(([, field]) => field.isKey);
  return id ? { [id[0]]: BUILT_IN.get(id[1].type) } : {};
}

function plainFieldOf(type: string, schema: Schema): string {
  return (
    Object.entries(schema.type(type)?.fields ?? {}).find(([, field]) => field.type !== 'ID')?.[0] ?? 'name'
  );
}
