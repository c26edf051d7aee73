import { seed } from '../seed.ts';
import type { Subject } from './subject.ts';

const TYPES = `
interface MainNamed {
  id: ID!
  name: String! @search(by: [exact, term])
}

type MainUser implements MainNamed @secret(field: "password") @key(fields: "handle") {
  handle: String! @id
  nick: String @dgraph(pred: "MainUser.nick") @search(by: [hash, regexp])
  nickHi: String @dgraph(pred: "MainUser.nick@hi")
  home: Point @search
  posts: [MainPost] @hasInverse(field: author)
  likes: [MainThing]
  greeting: String @lambda
}

type MainPost @withSubscription {
  id: ID!
  title: String! @search(by: [hash, term, trigram])
  text: String @search(by: [fulltext, ngram])
  slug: String @search(by: [exact])
  plain: String
  tags: [String] @search(by: [exact])
  rank: Int @search
  marks: [Int!] @search
  views: Int64 @search
  score: Float @search
  isOpen: Boolean @search
  state: State @search(by: [hash])
  states: [State] @search(by: [exact])
  born: DateTime @search
  at: DateTime @search(by: [hour])
  days: [DateTime] @search(by: [day])
  kind: String @default(add: { value: "note" })
  author: MainUser
  comments: [MainComment] @hasInverse(field: post)
  topics: [MainTopic] @dgraph(pred: "mainTopic")
  remote: Remote @custom(http: { url: "RESOLVERS/echo", method: POST, body: "{msg: $id}" })
}

type MainComment {
  key: ID!
  text: String @search(by: [term])
  post: MainPost!
}

type MainTopic @generate(mutation: { update: false }) @lambdaOnMutate(delete: true) {
  number: Int! @id
  big: Int64 @id
  posts: [MainPost] @dgraph(pred: "~mainTopic")
}

type MainPlace implements MainNamed @withSubscription {
  spot: Point @search
  area: Polygon @search
  zones: MultiPolygon @search
  sketch: Polygon
}

type MainDoc {
  id: ID!
  code: String! @id
  cosine: [Float!] @embedding @search(by: ["hnsw(metric: cosine)"])
  euclid: [Float!] @embedding @search(by: ["hnsw(metric: euclidean)"])
  dot: [Float!] @embedding @search(by: ["hnsw(metric: dotproduct)"])
}

type MainNote @auth(query: { rule: "query { queryMainNote(filter: { isShared: true }) { id } }" }) {
  id: ID!
  text: String @search(by: [hash])
  isShared: Boolean @search
  about: MainPost
}

# It only looks like a polygon.
type MainLeg { coordinates: [Float] }
type MainRoute { id: ID! leg: MainLeg }

union MainThing = MainPost | MainPlace | MainNote
`;

const SHARED = `
enum State { DRAFT OPEN CLOSED }

type Remote @remote {
  msg: String
  same: String @remoteResponse(name: "msg")
}

input Sketch { coordinates: [Float] }

type Query {
  echo(msg: String): Remote @custom(http: { url: "RESOLVERS/echo", method: POST, body: "{msg: $msg}" })
  queryRelay(status: Int!, reply: String!): Remote @lambda
  relayList(status: Int!, reply: String!): [Remote] @lambda
  ranked(least: Int!): [Remote] @custom(dql: """
    query ranked($least: int) { ranked(func: ge(MainPost.rank, $least), first: 3) { msg: MainPost.title } }
  """)
  unreachable: Remote @custom(http: { url: "RESOLVERS/hang-up", method: GET })
}

type Mutation {
  pay(status: Int!, reply: String!): Remote
    @custom(http: { url: "RESOLVERS/relay", method: POST, body: "{status: $status, reply: $reply}" })
  addCredit(status: Int!, reply: String!): Remote
    @custom(http: { url: "RESOLVERS/relay", method: POST, body: "{status: $status, reply: $reply}" })
  deleteMyAccount: Remote @lambda
  updateDrawing(input: Sketch, topK: Int): Remote @custom(http: { url: "RESOLVERS/echo", method: POST, body: "{msg: $input}" })
}
`;

/** Root fields that answer with whatever their arguments say, or not at all. Only tests call them. */
export const SCRIPTED_FIELDS = ['queryRelay', 'relayList', 'unreachable', 'pay', 'addCredit'];

/** Every scalar and index, with enough data for reads to go wrong in. */
export const BLOG: Subject = { name: 'blog', sdl: TYPES + SHARED, seed, readsPerWrite: 20 };
