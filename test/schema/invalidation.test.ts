import { expect, test } from 'vitest';
import { useIsolates } from './isolates.ts';

const SCHEMA = `
type User { id: ID! name: String! @id posts: [Post] @hasInverse(field: author) luck: Int @lambda }
type Post { id: ID! title: String author: User tags: [Tag] }
type Tag { id: ID! name: String }
type Team { id: ID! name: String @search(by: [hash]) }
type Plan @auth(query: { rule: "query ($T: String!) { queryPlan { team(filter: { name: { eq: $T } }) { id } } }" }) { id: ID! team: Team }
interface Pet { id: ID! name: String } type Cat implements Pet { lives: Int } type Dog implements Pet { tricks: Int }
type Film { id: ID! cast: [Actor] @dgraph(pred: "stars") } type Actor { id: ID! name: String films: [Film] @dgraph(pred: "~stars") }
interface Owner { id: ID! car: Car @hasInverse(field: owner) } type Car { id: ID! owner: Owner }
type Person implements Owner { age: Int } type Firm implements Owner { size: Int }
type Order @lambdaOnMutate(add: true) { id: ID! total: Int }
type Mutation { reset: String @lambda }
`;
const READS = {
  users: 'queryUser(filter: { has: posts }) { name }',
  posts: 'queryPost { title }',
  tags: 'queryTag { name }',
  tagCounts: 'queryPost { tagsAggregate { count } }',
  plans: 'queryPlan { id }',
  pets: 'queryPet { name }',
  dogs: 'queryDog { name }',
  actors: 'queryActor(filter: { has: films }) { id }',
  firms: 'queryFirm(filter: { has: car }) { id }',
  custom: 'queryUser { luck }',
  dql: undefined,
};
const ALL = Object.keys(READS);
const ttl = { ttl: 600 };
const routes = Object.entries(READS).map(([name, fields]) => ({
  method: 'GET',
  path: `/${name}`,
  cache: ttl,
  ...(fields ? { graphql: `{ ${fields} }` } : { dql: '{ a(func: uid(1)) { uid } }', access: 'public' }),
}));
const BY_ID = 'filter: { id: ["0x1"] }';

const zone = useIsolates();

/** The reads that go to Dgraph again after a write through another isolate. */
async function clearedBy(fields, sdl, data = { written: { numUids: 1 } }) {
  const { dgraph, isolate } = await zone.database(sdl);
  const [reader, writer] = [isolate({}, { routes }), isolate({}, { routes })];
  const misses = async () => {
    const replies = await Promise.all(ALL.map((name) => reader.request(`/${name}`)));
    return ALL.filter((_, index) => !replies[index].headers.get('cache-status').includes('hit'));
  };
  await expect.poll(misses).toEqual([]);
  dgraph.answer = { data };
  expect((await writer.graphql(`mutation { written: ${fields} }`)).json).toEqual({ data });
  return misses();
}

test.for([
  ['its own type', 'addTag(input: { name: "a" })', ['tags', 'tagCounts']],
  [
    'no type that its input leaves alone',
    `updatePost(input: { ${BY_ID}, set: { title: "a" } })`,
    ['posts', 'tagCounts'],
  ],
  ['a nested node', 'addPost(input: { tags: { name: "a" } })', ['posts', 'tags', 'tagCounts']],
  [
    'an inverse edge that it sets',
    'addPost(input: { author: { id: "0x1" } })',
    ['users', 'posts', 'tagCounts'],
  ],
  [
    'an inverse edge that it removes',
    `updatePost(input: { ${BY_ID}, remove: { author: null } })`,
    ['users', 'posts', 'tagCounts'],
  ],
  ['the inverse edges of what it deletes', `deletePost(${BY_ID})`, ['users', 'posts', 'tagCounts']],
  ['the edge that a sibling type loses', 'addPerson(input: { car: { id: "0x1" } })', ['firms']],
  ['what a rule looks at', `deleteTeam(${BY_ID})`, ['plans']],
  ['the interface of its type', 'addCat(input: { lives: 9 })', ['pets']],
  ['the members of its interface', `deletePet(${BY_ID})`, ['pets', 'dogs']],
  ['the reverse of its predicate', `deleteFilm(${BY_ID})`, ['actors']],
])('a write clears %s, and the reads that the schema does not explain', async ([, call, cleared]) => {
  expect(await clearedBy(`${call} { numUids }`, SCHEMA)).toEqual([...cleared, 'custom', 'dql']);
});

test.for([
  ['a custom mutation', 'reset', SCHEMA, { written: null }],
  ['a write with a webhook', 'addOrder(input: { total: 1 }) { numUids }', SCHEMA],
  ['any write while the schema is unknown', 'addTag(input: { name: "a" }) { numUids }', undefined],
])('%s clears everything', async ([, fields, sdl, data]) => {
  expect(await clearedBy(fields, sdl, data)).toEqual(ALL);
});

test.for([
  ['__typename', '__typename', SCHEMA, { written: 'Mutation' }],
  ['__typename without the schema', '__typename', undefined, { written: 'Mutation' }],
  ['an add that @auth denied', 'addTag(input: { name: "a" }) { numUids }', SCHEMA, { written: null }],
])('%s clears nothing', async ([, fields, sdl, data]) => {
  expect(await clearedBy(fields, sdl, data)).toEqual([]);
});
