import { SCALARS } from './scalars.ts';
import { type FieldTypes, type InputType, ONE_OF, objectType } from './types.ts';

// The types that Dgraph adds to every schema.

/** Reads `a b: Int, c: String`. */
export function fieldsIn(text: string): Record<string, string> {
  const groups = text.split(', ').map((group) => group.split(': ') as [names: string, type: string]);
  return Object.fromEntries(groups.flatMap(([names, type]) => names.split(' ').map((name) => [name, type])));
}

export const comparisons = (type: string, range = `${type}Range`): FieldTypes =>
  fieldsIn(`eq le lt ge gt: ${type}, in: [${type}], between: ${range}`);

/** What a filter can ask of a field, by the name of the type that Dgraph gives it. */
export const OPERATORS: Record<string, FieldTypes> = {
  IntFilter: comparisons('Int'),
  Int64Filter: comparisons('Int64'),
  FloatFilter: comparisons('Float'),
  DateTimeFilter: comparisons('DateTime'),
  StringExactFilter: comparisons('String'),
  StringHashFilter: fieldsIn('eq: String, in: [String]'),
  StringTermFilter: fieldsIn('allofterms anyofterms: String'),
  StringFullTextFilter: fieldsIn('alloftext anyoftext: String'),
  StringRegExpFilter: { regexp: 'String' },
  StringNgramFilter: { ngram: 'String' },
  PointGeoFilter: fieldsIn('near: NearFilter, within: WithinFilter'),
  PolygonGeoFilter: fieldsIn(
    'near: NearFilter, within: WithinFilter, contains: ContainsFilter, intersects: IntersectsFilter',
  ),
};

const filled = (name: string): Partial<InputType> => ({
  flawOf: (input) => (input[name] as unknown[]).length === 0 && `must not have an empty list of ${name}`,
});
const input = (name: string, fields: string, more?: Partial<InputType>) =>
  objectType(name, fieldsIn(fields), more);

export const BUILT_IN_INPUTS = new Map(
  [
    ...SCALARS,
    ...['Int', 'Int64', 'Float', 'DateTime', 'String'].map((name) =>
      input(`${name}Range`, `min max: ${name}!`),
    ),
    ...Object.entries(OPERATORS).map(([name, fields]) => objectType(name, fields)),
    input('PointRef', 'longitude latitude: Float!'),
    input('PointListRef', 'points: [PointRef!]!', filled('points')),
    input('PolygonRef', 'coordinates: [PointListRef!]!', filled('coordinates')),
    input('MultiPolygonRef', 'polygons: [PolygonRef!]!'),
    input('NearFilter', 'distance: Float!, coordinate: PointRef!'),
    input('WithinFilter', 'polygon: PolygonRef!'),
    input('ContainsFilter', 'point: PointRef, polygon: PolygonRef', ONE_OF),
    input('IntersectsFilter', 'polygon: PolygonRef, multiPolygon: MultiPolygonRef', ONE_OF),
  ].map((type) => [type.name, type]),
);

const NAMED = 'name description: String';
const DEPRECABLE = `${NAMED}, isDeprecated: Boolean!, deprecationReason: String`;

/** Introspection has the fields of newer editions too. Dgraph says so itself if it lacks one. */
export const BUILT_IN_OUTPUTS: Record<string, string> = {
  Point: 'longitude latitude: Float!',
  PointList: 'points: [Point!]!',
  Polygon: 'coordinates: [PointList!]!',
  MultiPolygon: 'polygons: [Polygon!]!',
  _Service: 'sdl: String',
  __Schema:
    'description: String, types: [__Type], queryType mutationType subscriptionType: __Type, directives: [__Directive]',
  __Type: `${NAMED}, kind specifiedByURL: String, isOneOf: Boolean, fields: [__Field], interfaces possibleTypes: [__Type], enumValues: [__EnumValue], inputFields: [__InputValue], ofType: __Type`,
  __Field: `${DEPRECABLE}, args: [__InputValue], type: __Type`,
  __InputValue: `${DEPRECABLE}, defaultValue: String, type: __Type`,
  __EnumValue: DEPRECABLE,
  __Directive: `${DEPRECABLE}, locations: [String], args: [__InputValue], isRepeatable: Boolean`,
};

const CONDITION = input('', 'if: Boolean!');

/** The directives that an operation can have, with their arguments. */
export const DIRECTIVES = {
  skip: CONDITION,
  include: CONDITION,
  cascade: input('', 'fields: [String]', { ignoresNull: true }),
  cacheControl: input('', 'maxAge: Int!'),
};
