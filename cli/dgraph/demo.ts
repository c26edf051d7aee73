import { callGraphql, type HeaderMap } from './admin.ts';
import { retry } from './retry.ts';

export const demoSchema = `
type Star @withSubscription {
  id: ID!
  name: String! @id @dgraph(pred: "name")
  distanceKm: Int64
  magnitude: Float
  constellation: Constellation
}

type Constellation {
  id: ID!
  name: String! @id
  stars: [Star] @hasInverse(field: constellation)
}

type Query {
  """
  Fails on purpose, inside Dgraph: it searches by magnitude, which has no index.
  """
  brightestStars: [Star] @custom(dql: """
    query {
      brightestStars(func: lt(Star.magnitude, 0.5)) {
        name: name
      }
    }
  """)
}
`;

/** For the example's resolver. Dgraph takes it only if it has a `lambda-url`. */
export const demoSchemaWithResolver = `${demoSchema}
type Adoption @generate(mutation: { add: false, update: false, delete: false }) {
  id: ID!
  sponsor: String!
  star: Star
}

type Mutation {
  adoptStar(sponsor: String!): Adoption @lambda
}
`;

const KM_PER_LIGHT_YEAR = 9_460_730_472_581n;

/** Approximate light years and apparent magnitudes. In kilometres, Deneb's distance is past 2^53. */
const CONSTELLATIONS = {
  Orion: [
    ['Rigel', 860, 0.13],
    ['Betelgeuse', 550, 0.5],
  ],
  Lyra: [['Vega', 25, 0.03]],
  Cygnus: [['Deneb', 2615, 1.25]],
  'Ursa Minor': [['Polaris', 447, 1.98]],
} as const;

/** Safe to repeat. */
export async function seedDemo(url: string, headers?: HeaderMap): Promise<void> {
  const input = Object.entries(CONSTELLATIONS).map(([name, stars]) => ({
    name,
    stars: stars.map(([name, lightYears, magnitude]) => ({
      name,
      distanceKm: String(BigInt(lightYears) * KM_PER_LIGHT_YEAR),
      magnitude,
    })),
  }));
  await retry('Dgraph to store the demo data', () =>
    callGraphql(
      `${url}/graphql`,
      'mutation Seed($input: [AddConstellationInput!]!) { addConstellation(input: $input, upsert: true) { numUids } }',
      { input },
      headers,
    ),
  );
}
