import { parseValue, valueFromASTUntyped } from 'graphql';

export const SCHEMA = `
enum State { DRAFT OPEN }
type User @key(fields: "handle") {
  id: ID!
  handle: String! @id
  name: String!
  posts: [Post] @hasInverse(field: author)
  likes: [Thing]
}
type Post @key(fields: "id") {
  id: ID!
  title: String! @search(by: [hash])
  rank: Int @search
  score: Float
  state: State
  states: [State]
  at: DateTime @search
  days: [DateTime]
  kind: String! @default(add: { value: "note" })
  author: User
  comments: [Comment] @hasInverse(field: post)
}
type Comment { id: ID! text: String post: Post! }
type Review { id: ID! post: Post verdict: Verdict }
type Verdict { id: ID! note: String state: State! tags: [String!]! by: User! }
type Place { id: ID! name: String spot: Point @search area: Polygon @search zones: MultiPolygon @search }
type Doc { code: String! @id meaning: [Float!] @embedding @search(by: ["hnsw(metric: euclidean)"]) }
type Topic @key(fields: "number") { number: Int! @id name: String }
type Leg { coordinates: [Float] }
type Route { id: ID! leg: Leg }
union Thing = Post | Place

type Receipt @remote { msg: String }
input Sketch { coordinates: [Float] }
input AddSketchInput { name: String }
type Mutation { addSketch(input: Sketch): Receipt @lambda deleteMyAccount: Receipt @lambda }
type Query { querySimilarSongByEmbedding(topK: Int): Receipt @lambda }
`;

/** A root field, with `%` in the place of a value of this type. `name` is the field that gets the value. */
const placeIn = (operation) => (field, type) => ({
  operation,
  field,
  type,
  name: /(\w+)(\(| @)/.exec(field)[1],
});
const [read, write] = [placeIn('query'), placeIn('mutation')];

/** The ways in which a caller can bring a value to its place, each as a request's body. */
export function formsOf({ operation, field, type }, value) {
  const [written, byName] = [field.replace('%', value), field.replace('%', '$v')];
  const root = operation === 'query' ? 'Query' : 'Mutation';
  return {
    literal: { query: `${operation} { ${written} }` },
    variable: {
      query: `${operation} ($v: ${type}) { ${byName} }`,
      variables: { v: valueFromASTUntyped(parseValue(value)) },
    },
    default: { query: `${operation} ($v: ${type} = ${value}) { ${byName} }` },
    fragment: { query: `${operation} { ...F } fragment F on ${root} { __typename alias: ${written} }` },
  };
}

const add = (type, input = '%', valueType = `Add${type}Input!`) =>
  write(`add${type}(input: [${input}]) { numUids }`, valueType);
const update = (type, patches, valueType = `${type}Patch`) =>
  write(`update${type}(input: { filter: { id: ["0x1"] }, ${patches} }) { numUids }`, valueType);

const POST_FILTER = read('queryPost(filter: %) { id }', 'PostFilter');
const NESTED_FILTER = read('queryUser { posts(filter: %) { id } }', 'PostFilter');
const UNION_FILTER = read('queryUser { likes(filter: %) { __typename } }', 'ThingFilter');
const placeFilter = (filter, type) => read(`queryPlace(filter: ${filter}) { id }`, type);
const NEAR = placeFilter('{ spot: { near: % } }', 'NearFilter');
const similar = (args, type) => read(`querySimilarDocByEmbedding(${args}) { code }`, type);
const TOP_K = similar('by: meaning, topK: %, vector: [1, 0]', 'Int!');
const VECTOR = similar('by: meaning, topK: 1, vector: %', '[Float!]!');
const ENTITIES = read('_entities(representations: %) { __typename }', '[_Any!]!');
const CASCADE = read('queryPost @cascade(fields: %) { title }', '[String]');
const NEW_AREA = add('Place', '{ area: % }', 'PolygonRef');
const NEW_ZONES = add('Place', '{ zones: % }', 'MultiPolygonRef');
const NEW_DATE = add('Post', '{ title: "a", at: % }', 'DateTime');
const LIKED = add('User', '{ handle: "a", name: "a", likes: [%] }', 'ThingRef!');

const point = (longitude, latitude = 0) => `{ longitude: ${longitude}, latitude: ${latitude} }`;
const polygon = (last = point(0)) =>
  `{ coordinates: [{ points: [${point(0)}, ${point(1)}, ${point(1, 1)}, ${last}] }] }`;
const POLYGON = polygon();
const RINGLESS = '{ coordinates: [] }';
const POINTLESS = '{ coordinates: [{ points: [] }] }';

const NO_RINGS = 'must not have an empty list of coordinates';
const NO_POINTS = 'must not have an empty list of points';
const NOT_A_DATE = 'must be a date, such as "2026-01-31T12:00:00Z"';
const TOP_K_RANGE = '"topK" must be from 1 to 1000000';
const notFinite = (place) => `${place} must be a finite number`;
const holdsNull = (key) => `a filter's "${key}" list holds a null, or a variable that is missing`;
// These differ with what is known of the type.
const NO_ID = /filter\.id\[0\] must be an id/i;
const NO_NAMES = /the "fields" of @cascade must be names|fields\[0\] must be a String/;
const notPlain = (place) => new RegExp(`filter\\.${place} must be (a plain value|an Int|a String)`);
const misspelt = (meant) => new RegExp(`must be a value of the enum \\w+\\. Did you mean "${meant}"`);
const outOfYears = (name) =>
  `"${name}" reads a number as seconds since 1970, not milliseconds, and takes the years 0 to 9999`;
const lacks = (type, name) =>
  `a nested ${type} needs an id, or else a value for its required field "${name}" (ALLOW_INCOMPLETE_WRITES)`;
const REQUIRED_TITLE = "Post.title is required, so it can't be removed";

/** Each case is a place, a harmful value, a harmless one and the reason. These need no schema. */
export const BY_SHAPE = [
  [NEW_AREA, RINGLESS, POLYGON, NO_RINGS],
  [NEW_ZONES, `{ polygons: [${POLYGON}, ${RINGLESS}] }`, `{ polygons: [${POLYGON}] }`, NO_RINGS],
  [update('Place', 'set: { area: % }', 'PolygonRef'), RINGLESS, POLYGON, NO_RINGS],
  [update('Place', 'remove: { area: % }', 'PolygonRef'), RINGLESS, POLYGON, NO_RINGS],
  [LIKED, `{ placeRef: { area: ${RINGLESS} } }`, `{ placeRef: { area: ${POLYGON} } }`, NO_RINGS],
  [placeFilter('{ spot: { within: { polygon: % } } }', 'PolygonRef!'), RINGLESS, POLYGON, NO_RINGS],
  [placeFilter('{ area: { contains: { polygon: % } } }', 'PolygonRef'), POINTLESS, POLYGON, NO_POINTS],
  [
    placeFilter('{ area: { intersects: { multiPolygon: % } } }', 'MultiPolygonRef'),
    '{ polygons: null }',
    `{ polygons: [${POLYGON}] }`,
    'polygons must not be null',
  ],
  [
    placeFilter('{ area: { contains: { point: % } } }', 'PointRef'),
    point(0, '"north"'),
    point(0, 1),
    notFinite('latitude'),
  ],
  [
    NEAR,
    `{ distance: "1 km", coordinate: ${point(0)} }`,
    `{ distance: 1000, coordinate: ${point(0)} }`,
    notFinite('distance'),
  ],
  [
    NEAR,
    `{ distance: 1, coordinate: ${point('"east"')} }`,
    `{ distance: 1, coordinate: ${point(1)} }`,
    notFinite('longitude'),
  ],

  [TOP_K, '0', '1', TOP_K_RANGE],
  [TOP_K, '1000001', '1000000', TOP_K_RANGE],
  [read('querySimilarDocById(by: meaning, topK: %, code: "a") { code }', 'Int!'), '-1', '1', TOP_K_RANGE],
  [VECTOR, '[]', '[1, 0]', '"vector" must not be empty'],
  [VECTOR, '[1, "a"]', '[1, 0.5]', notFinite('vector[1]')],
  [
    similar('by: meaning, topK: 1, vector: [1, 0], distance_threshold: %', 'Float'),
    '"near"',
    '0.5',
    notFinite('distance_threshold'),
  ],

  ...['{}', '["a"]'].map((handle) => [
    ENTITIES,
    `[{ __typename: "User", handle: ${handle} }]`,
    '[{ __typename: "User", handle: "a" }]',
    '"handle" in a representation must not be a list or an object',
  ]),

  [POST_FILTER, '{ and: [null] }', '{ and: [{ has: rank }] }', holdsNull('and')],
  [POST_FILTER, '{ or: [{ has: rank }, null] }', '{ or: [{ has: rank }] }', holdsNull('or')],
  [POST_FILTER, '{ not: { has: [null] } }', '{ not: { has: [rank] } }', holdsNull('has')],
  [POST_FILTER, '{ and: { or: [{ has: [null] }] } }', '{ and: { or: [{ has: [rank] }] } }', holdsNull('has')],
  [NESTED_FILTER, '{ and: [null] }', '{ and: [{ has: rank }] }', holdsNull('and')],
  [UNION_FILTER, '{ memberTypes: [null] }', '{ memberTypes: [Post] }', /memberTypes.* null/],
  [UNION_FILTER, '{ postFilter: { has: [null] } }', '{ postFilter: { has: [rank] } }', holdsNull('has')],
  ...[
    read('aggregatePost(filter: %) { count }', 'PostFilter'),
    write('deletePost(filter: %) { numUids }', 'PostFilter!'),
    write('updatePost(input: { filter: %, set: { rank: 1 } }) { numUids }', 'PostFilter!'),
  ].map((place) => [place, '{ id: ["0x1"], has: [null] }', '{ id: ["0x1"], has: [rank] }', holdsNull('has')]),
  [POST_FILTER, '{ id: [true] }', '{ id: ["0x1"] }', NO_ID],
  [POST_FILTER, '{ id: [["0x1"]] }', '{ id: ["0x1", "0x2"] }', NO_ID],
  [
    POST_FILTER,
    '{ rank: { between: 1 } }',
    '{ rank: { between: { min: 1, max: 2 } } }',
    /between must be (a range|an object of the type IntRange)/,
  ],
  ...['eq', 'lt', 'le', 'gt', 'ge'].map((operator) => [
    POST_FILTER,
    `{ rank: { ${operator}: [1] } }`,
    `{ rank: { ${operator}: 1 } }`,
    notPlain('rank.[\\w.]+'),
  ]),
  [POST_FILTER, '{ title: { in: [{}] } }', '{ title: { in: ["a"] } }', notPlain('title.in\\[0\\]')],
  [
    POST_FILTER,
    '{ rank: { between: { min: 1, max: [2] } } }',
    '{ rank: { between: { min: 1, max: 2 } } }',
    notPlain('rank.[\\w.]+'),
  ],

  [CASCADE, '["title", null]', '["title"]', NO_NAMES],
  [CASCADE, '[1]', '[]', NO_NAMES],
];

/** These take the types of fields. */
export const BY_SCHEMA = [
  [write('addPost(input: %) { numUids }', '[AddPostInput!]!'), 'null', '[]', /(input|required type).* null/],
  [NEW_AREA, POINTLESS, POLYGON, NO_POINTS],
  [NEW_AREA, polygon(point('"west"')), POLYGON, notFinite('longitude')],
  [NEW_ZONES, '{ polygons: null }', `{ polygons: [${POLYGON}] }`, 'polygons must not be null'],
  [add('Place', '{ spot: % }', 'PointRef'), point(0, '"1°"'), point(0, 1), notFinite('latitude')],

  [add('Doc', '{ code: "a", meaning: % }', '[Float!]'), '[]', '[1, 0]', '"meaning" must not be empty'],
  [add('Doc', '{ code: "b", meaning: % }', '[Float!]'), '[1, "O"]', '[1, 0]', notFinite('meaning[1]')],

  ...[
    ['User', 'handle', '1', '"a"', 'String'],
    ['User', 'handle', 'null', '"a"', 'String'],
    ['Post', 'id', '1', '"0x1"', 'ID'],
  ].map(([type, key, harmful, harmless, keyType]) => [
    ENTITIES,
    `[{ __typename: "${type}", ${key}: ${harmful} }]`,
    `[{ __typename: "${type}", ${key}: ${harmless} }]`,
    `"${key}" in a representation must be of the type ${keyType}`,
  ]),
  [
    ENTITIES,
    '[{ __typename: "Topic", number: 1 }, { __typename: "Topic", number: "2" }]',
    '[{ __typename: "Topic", number: 1 }, { __typename: "Topic", number: 2 }]',
    '"number" in a representation must be of the type Int',
  ],

  [add('Post', '{ title: "a", state: % }', 'State'), 'open', 'OPEN', misspelt('OPEN')],
  [update('Post', 'set: { states: % }', '[State]'), '[OPEN, Draft]', '[DRAFT]', misspelt('DRAFT')],
  [POST_FILTER, '{ has: [RANK] }', '{ has: [rank] }', misspelt('rank')],
  [UNION_FILTER, '{ memberTypes: [post] }', '{ memberTypes: [Post] }', misspelt('Post')],
  [UNION_FILTER, '{ postFilter: { has: Rank } }', '{ postFilter: { has: rank } }', misspelt('rank')],
  [similar('by: %, topK: 1, vector: [1, 0]', 'DocEmbedding!'), 'MEANING', 'meaning', misspelt('meaning')],

  [POST_FILTER, '{ id: { eq: "0x1" } }', '{ id: "0x1" }', NO_ID],
  [POST_FILTER, '{ at: { eq: true } }', '{ at: { eq: "2020" } }', NOT_A_DATE],
  [POST_FILTER, '{ at: { in: ["2020", 1.5] } }', '{ at: { in: ["2020"] } }', NOT_A_DATE],
  [
    POST_FILTER,
    '{ at: { between: { min: ["2020"], max: "2021" } } }',
    '{ at: { between: { min: "2020", max: "2021" } } }',
    NOT_A_DATE,
  ],
  [NEW_DATE, '{}', '"2020-01-01T00:00:00Z"', NOT_A_DATE],
  [NEW_DATE, '1.5', '1', NOT_A_DATE],
  [NEW_DATE, '253402300800', '253402300799', outOfYears('at')],
  [
    update('Post', 'set: { days: % }', '[DateTime]'),
    '[0, -62167219201]',
    '[-62167219200]',
    outOfYears('days'),
  ],
  ...['"inf"', '"-Infinity"'].map((text) => [
    update('Post', 'set: { score: % }', 'Float'),
    text,
    '1e308',
    notFinite('score'),
  ]),

  [add('Review'), '{ post: { rank: 1 } }', '{ post: { title: "a" } }', lacks('Post', 'title')],
  [add('Review'), '{ post: { id: null, title: null } }', '{ post: { id: "0x1" } }', lacks('Post', 'title')],
  [
    add('Review'),
    '{ verdict: { note: "a" } }',
    '{ verdict: { state: OPEN, by: { id: "0x1" } } }',
    lacks('Verdict', 'state'),
  ],
  [add('Review'), '{ verdict: { state: OPEN } }', '{ verdict: { id: "0x1" } }', lacks('Verdict', 'by')],
  [update('Review', 'set: %'), '{ post: { rank: 1 } }', '{ post: { title: "a" } }', lacks('Post', 'title')],
  [LIKED, '{ postRef: { rank: 1 } }', '{ postRef: { title: "a" } }', lacks('Post', 'title')],
  [LIKED, '{ postRef: null }', '{ postRef: { id: "0x1" } }', 'must have exactly one field that is not null'],
  [update('Post', 'remove: %'), '{ title: null }', '{ rank: null }', REQUIRED_TITLE],
  [update('Post', 'remove: %'), '{ title: "a" }', '{ rank: 1 }', REQUIRED_TITLE],
  ...['null', '""', '"_STAR_ALL"', '"b"'].map((title) => [
    update('Post', 'set: { title: "b" }, remove: %'),
    `{ title: ${title} }`,
    '{ title: "a" }',
    REQUIRED_TITLE,
  ]),
];

/** Dgraph fails on a null that is written here. */
export const WRITTEN_NULLS = [
  ...[
    ['and', '[PostFilter]'],
    ['or', '[PostFilter]'],
    ['has', '[PostHasFilter]'],
  ].map(([key, type]) => [read(`queryPost(filter: { rank: { eq: 1 }, ${key}: % }) { id }`, type), key]),
  [read('queryPost(filter: { and: [{ rank: { eq: 1 }, has: % }] }) { id }', '[PostHasFilter]'), 'has'],
  [
    write(
      'updatePost(input: { filter: { id: ["0x1"], or: % }, set: { rank: 1 } }) { numUids }',
      '[PostFilter]',
    ),
    'or',
  ],
  [read('queryUser { likes(filter: { memberTypes: % }) { __typename } }', '[ThingType!]'), 'memberTypes'],
];

/** The schema shows that these are harmless, whatever they look like. */
export const LOOK_ALIKES = [
  'mutation { addRoute(input: { leg: { coordinates: [] } }) { numUids } }',
  'mutation { addSketch(input: null) { msg } }',
  'mutation { deleteMyAccount { msg } }',
  '{ querySimilarSongByEmbedding(topK: 0) { msg } }',
];

/** What is already stored must stay removable. */
export const REMOVALS = [
  [update('Post', 'remove: { at: % }', 'DateTime'), '1700000000000'],
  [update('Post', 'remove: { score: % }', 'Float'), '"inf"'],
  [update('Post', 'remove: { state: % }', 'State'), 'open'],
];
