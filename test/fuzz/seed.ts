import { callGraphql } from '../../cli/dgraph/admin.ts';

const count = <Item>(length: number, make: (index: number) => Item) =>
  Array.from({ length }, (_, index) => make(index));

export const WORDS = ['red fox', 'blue fox', 'green owl', 'red owl flies far'];
export const DATES = ['2020-01-01T00:00:00Z', '2020-01-01T05:30:00Z', '2024-02-29T12:00:00+02:00'];

export function square(corner: number, side: number) {
  const corners = [0, 1, 2, 3, 0].map((turn) => ({
    longitude: corner + (turn === 1 || turn === 2 ? side : 0),
    latitude: corner + (turn > 1 ? side : 0),
  }));
  return { coordinates: [{ points: corners }] };
}

// Dgraph sorts and filters in other ways once there are more than ten nodes, and where values are missing or equal.
const post = (index: number) => ({
  title: `post ${index}`,
  ...(index % 4 > 0 && {
    text: WORDS[index % 4],
    slug: WORDS[index % 3],
    tags: WORDS.slice(index % 4),
    rank: index % 5,
    marks: [index, 1],
    views: index * 2 ** 40,
    score: index / 2,
    isOpen: index % 2 === 0,
    state: 'OPEN',
    born: DATES[index % 3],
    at: DATES[index % 2],
    days: DATES,
  }),
  ...(index < 3 && { comments: [{ text: WORDS[index] }], topics: [{ number: index, big: index }] }),
});

const NODES = {
  Post: count(24, post),
  Place: count(3, (index) => ({
    name: WORDS[index],
    spot: { longitude: index, latitude: index },
    area: square(index, 2),
    zones: { polygons: [square(index, 1), square(10, 1)] },
  })),
  Doc: count(4, (index) => {
    const vector = [1, index, index % 2];
    return { code: WORDS[index], cosine: vector, euclid: vector, dot: vector };
  }),
  Note: count(2, (index) => ({ text: WORDS[index], isShared: true })),
  User: [{ handle: WORDS[0], name: WORDS[1], password: 'password', posts: [{ title: WORDS[0] }] }],
};

/** Adds the blog's nodes to an empty Dgraph. */
export async function seed(alphaUrl: string): Promise<void> {
  for (const [type, input] of Object.entries(NODES)) {
    const add = `mutation ($input: [AddMain${type}Input!]!) { addMain${type}(input: $input) { numUids } }`;
    await callGraphql(`${alphaUrl}/graphql`, add, { input });
  }
}
