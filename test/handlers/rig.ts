import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { expect, inject } from 'vitest';
import { AUTH_SECRET } from '../support/schema.ts';

export const SIGNED_IN = { JWT_SECRET: AUTH_SECRET, DGRAPH_AUTH_HEADER: 'X-Auth-Token' };

export const SHOP = `
interface Item { id: ID! sku: String! @id(interface: true) label: String! @id }
type Book implements Item @dgraph(type: "tome") { pages: Int shelf: Shelf }
type Lamp implements Item { watts: Int }
type Shelf { id: ID! code: Int! @id books: [Book] @hasInverse(field: shelf) keeper: Clerk @hasInverse(field: shelf) }
type Clerk @secret(field: "pin") { id: ID! name: String! @id shelf: Shelf }
type Receipt { id: ID! till: Till! lines: [Item] }
type Till { id: ID! receipts: [Receipt] @hasInverse(field: till) }
enum Mood { GOOD BAD }
type Sample {
  id: ID!
  text: String @search(by: [hash, trigram])
  hindi: String @dgraph(pred: "Sample.text@hi")
  count: Int
  big: Int64
  share: Float
  isOn: Boolean
  at: DateTime
  mood: Mood
  tags: [String]
  spot: Point
  vector: [Float!] @embedding
  next: Sample
}
type Memo @auth(
  query: { rule: "query ($sub: String!) { queryMemo(filter: { owner: { eq: $sub } }) { id } }" }
  add: { rule: "query ($sub: String!) { queryMemo(filter: { owner: { eq: $sub } }) { id } }" }
) { id: ID! owner: String! @search(by: [hash]) seen: Boolean }
# Dgraph.Authorization {"VerificationKey":"${AUTH_SECRET}","Header":"X-Auth-Token","Namespace":"claims","Algo":"HS256"}
`;

// The steps of test/fixtures/workers/handlers.ts that most tests need.
export const transaction = (...steps) => ['transaction', ...steps];
export const set = (nodes) => ['mutate', { set: nodes }];
export const addSample = (text) => set({ uid: '_:new', 'dgraph.type': 'Sample', 'Sample.text': text });
export const findSamples = (text) => [
  'query',
  'query Find($text: string) { found(func: eq(Sample.text, $text)) { uid } }',
  { $text: text },
];

/** The results of steps that must not fail. */
export async function resultsOf(gateway, steps, headers = {}) {
  const reply = await gateway.post('/run', steps, headers);
  expect(reply.status, reply.text).toBe(200);
  return reply.json;
}

/** How many samples with this text are stored. */
export async function countSamples(database, text) {
  const query = 'query ($text: String) { querySample(filter: { text: { eq: $text } }) { id } }';
  return (await database.direct.graphql(query, { text })).json.data.querySample.length;
}

let sourceMap;

/** The lines of the fixture's source in an event's stack, by the bundle's source map. The innermost is first. */
export function ownLinesIn({ exception }) {
  sourceMap ??= new SourceMap(JSON.parse(readFileSync(`${inject('bundles').fixtures}.map`, 'utf8')));
  const lines = readFileSync(new URL('../fixtures/workers/handlers.ts', import.meta.url), 'utf8').split('\n');
  return exception.values[0].stacktrace.frames
    .map(({ lineno, colno }) => sourceMap.findOrigin(lineno, colno))
    .filter(({ fileName }) => fileName?.endsWith('fixtures/workers/handlers.ts'))
    .map(({ lineNumber }) => lines[lineNumber - 1].trim())
    .reverse();
}
