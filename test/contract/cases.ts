const NAMED =
  'query Named($first: int, $offset: int) { all(func: has(name), first: $first, offset: $offset) { name } }';
const SEEDED = 'name: { in: ["Rigel", "Betelgeuse", "Vega", "Deneb", "Polaris"] }';

/** Stands for a value that is new in each run, since other tests share the real Dgraph. */
export const UNIQUE = 'UNIQUE_VALUE';

const post = (path, body, type = 'application/json') => ({ method: 'POST', path, type, body });
const graphql = (query, rest = {}) => post('/graphql', JSON.stringify({ query, ...rest }));
const dql = (variables) => post('/query?ro=true', JSON.stringify({ query: NAMED, variables }));
const get = (path) => ({ method: 'GET', path });

/** Each case is a series of requests that leaves the data as it found it. */
export const cases = {
  'a list with a relation and an Int64 past 2^53': [
    graphql(
      `{ queryStar(filter: { ${SEEDED} }, order: { asc: name }) { name distanceKm magnitude constellation { name } } }`,
    ),
  ],
  'order and paging': [
    graphql(
      `{ queryStar(filter: { ${SEEDED} }, order: { desc: distanceKm }, first: 2, offset: 1) { name } }`,
    ),
    graphql(`{ queryStar(filter: { ${SEEDED} }, order: { asc: magnitude }, first: 0) { name } }`),
  ],
  'combined filters': [
    graphql(
      `{ queryStar(filter: { ${SEEDED}, has: constellation, not: { name: { eq: "Vega" } } }, order: { asc: name }) { name } }`,
    ),
    graphql(
      '{ queryStar(filter: { name: { eq: "Vega" }, or: { name: { eq: "Rigel" } } }, order: { asc: name }) { name } }',
    ),
  ],
  'several root fields, aliases and a miss': [
    graphql(
      '{ found: getConstellation(name: "Orion") { stars(order: { asc: name }) { name } } missing: getStar(name: "UNIQUE_VALUE") { name } __typename }',
    ),
  ],
  'an aggregate': [graphql(`{ aggregateStar(filter: { ${SEEDED} }) { count nameMin nameMax } }`)],
  'variables and an operation name': [
    graphql('query A { __typename } query B($name: String!) { getStar(name: $name) { name } }', {
      operationName: 'B',
      variables: { name: 'Vega' },
    }),
  ],
  'GET and application/graphql': [
    get(`/graphql?query=${encodeURIComponent('{ getStar(name: "Vega") { name } }')}`),
    post('/graphql', '{ __typename }', 'application/graphql'),
  ],
  'a subscription over HTTP': [graphql('subscription { getStar(name: "Vega") { name } }')],
  'add, upsert, update and delete': [
    post(
      '/graphql',
      '{"query":"mutation ($km: Int64) { addStar(input: [{ name: \\"UNIQUE_VALUE\\", distanceKm: $km, constellation: { name: \\"UNIQUE_VALUE\\" } }]) { numUids star { name distanceKm constellation { name } } } }","variables":{"km":9223372036854775807}}',
    ),
    graphql(
      'mutation { addStar(input: [{ name: "UNIQUE_VALUE", magnitude: 1.5 }], upsert: true) { numUids star { magnitude distanceKm } } }',
    ),
    graphql(
      'mutation { updateStar(input: { filter: { name: { eq: "UNIQUE_VALUE" } }, set: { distanceKm: "-9007199254740993" } }) { numUids star { distanceKm } } }',
    ),
    graphql(
      'mutation { updateStar(input: { filter: { name: { eq: "UNIQUE_VALUE" } }, set: { name: "Vega" } }) { numUids } }',
    ),
    graphql(
      'mutation { deleteStar(filter: { name: { eq: "UNIQUE_VALUE" } }) { msg numUids star { name } } deleteConstellation(filter: { name: { eq: "UNIQUE_VALUE" } }) { msg numUids } }',
    ),
    graphql('mutation { deleteStar(filter: { name: { eq: "UNIQUE_VALUE" } }) { msg numUids } }'),
  ],
  'a duplicate @id, which undoes its field and stops the next': [
    graphql(
      'mutation { a: addStar(input: [{ name: "UNIQUE_VALUE" }, { name: "Vega" }]) { numUids } b: addStar(input: [{ name: "UNIQUE_VALUE" }]) { numUids } }',
    ),
    graphql('{ getStar(name: "UNIQUE_VALUE") { name } }'),
  ],
  'a failure inside Dgraph, beside partial data': [
    graphql('{ brightestStars { name } getStar(name: "Vega") { name } }'),
  ],
  'syntax errors': [graphql('{ queryStar {'), graphql('{ queryStar { name } } }')],
  'validation errors': [
    graphql('{ queryStar { nam } }'),
    graphql(
      'mutation { addStar(input: [{ name: "UNIQUE_VALUE", distanceKm: 9223372036854775808 }]) { numUids } }',
    ),
  ],
  'newer parts of introspection': [
    graphql('{ __schema { types { specifiedByURL } } }'),
    graphql('{ __schema { directives { isRepeatable } } }'),
    graphql('{ __type(name: "StarRef") { inputFields(includeDeprecated: true) { name } } }'),
  ],
  'arguments that are valid, and fail all the same': [
    graphql('{ getStar(id: "zz") { name } __typename }'),
    graphql('{ queryStar(filter: { name: { in: [] } }) { name } __typename }'),
    graphql('{ queryStar(first: -1, order: { asc: name }) { name } __typename }'),
    graphql('{ queryStar(order: { asc: name, then: { asc: name } }) { name } __typename }'),
  ],
  'faulty variables': [
    graphql('query ($name: String!) { getStar(name: $name) { name } }'),
    graphql('query ($first: Int) { queryStar(first: $first) { name } }', { variables: { first: 'x' } }),
  ],
  'no operation to run': [
    graphql(''),
    graphql('query A { __typename } query B { __typename }'),
    graphql('query A { __typename }', { operationName: 'B' }),
  ],
  'faulty envelopes': [
    post('/graphql', '{'),
    post('/graphql', '[]'),
    post('/graphql', '{ __typename }', 'text/plain'),
    { ...graphql('{ __typename }'), method: 'PUT' },
  ],
  'DQL pages': [dql({ $first: '2', $offset: '1' }), dql({ $first: '2', $offset: '1000000' })],
  'the read of the input schema': [
    post(
      '/query?ro=true',
      JSON.stringify({
        query: '{ schema(func: has(dgraph.graphql.schema)) { uid sdl: dgraph.graphql.schema } }',
      }),
    ),
  ],
  'DQL errors': [dql({ $first: 'x', $offset: '0' }), dql({ $first: 2, $offset: 0 }), get('/query')],
  'health and unknown paths': [get('/health'), get('/probe/graphql'), get('/graphql/')],
};

const WATCH = 'subscription { getStar(name: "UNIQUE_VALUE") { name distanceKm } }';

/** One conversation on the socket. Each step is a message or an HTTP request, and the replies it causes. */
export const conversation = [
  { send: { type: 'connection_init' }, replies: 1 },
  { send: { type: 'connection_init', payload: {} }, replies: 1 },
  { send: { type: 'ka' }, replies: 1 },
  { send: { type: 'start', id: 'invalid', payload: { query: 'subscription { nope }' } }, replies: 2 },
  {
    send: { type: 'start', id: 'query', payload: { query: '{ getStar(name: "Vega") { name } }' } },
    replies: 2,
  },
  { send: { type: 'start', id: 'watch', payload: { query: WATCH } }, replies: 1 },
  {
    request: graphql(
      'mutation { addStar(input: [{ name: "UNIQUE_VALUE", distanceKm: 9007199254740993 }]) { numUids } }',
    ),
    replies: 1,
  },
  {
    request: graphql('mutation { deleteStar(filter: { name: { eq: "UNIQUE_VALUE" } }) { numUids } }'),
    replies: 1,
  },
  { send: { type: 'stop', id: 'watch' }, replies: 1 },
  { send: { type: 'other', id: 'other' }, replies: 1 },
];
