import { AUTH_SECRET } from '../support/schema.ts';
import { bearer } from '../support/tokens.ts';

export const SCHEMA = `
type User @secret(field: "password") @key(fields: "name") @withSubscription {
  id: ID!
  name: String! @id
  email: String @id @search(by: [hash, regexp])
  role: String @search(by: [hash]) @default(add: { value: "USER" })
  salary: Int @search @dgraph(pred: "salary")
  wealth: Int64
  bio: String
  tags: [String]
  taste: [Float!] @embedding @search(by: ["hnsw"])
  posts: [Post] @hasInverse(field: author)
  pinned: Pin
  edited: [Article] @hasInverse(field: editor)
}
type Post { id: ID! slug: String @id title: String @search(by: [hash]) author: User labels: [Label] series: Series }
type Series { name: String! @id about: String! }
type Label { text: String! @id colour: String }
type Payroll { id: ID! amount: Int @dgraph(pred: "salary") }
interface Page { id: ID! heading: String @search(by: [hash]) editor: User }
interface Private { isOld: Boolean }
type Draft implements Page & Private { notes: String }
type Shelf { id: ID! drafts: [Draft] articles: [Article] }
type Guest { code: String! @id team: Team @dgraph(pred: "team") }
type Article implements Page { words: Int }
union Pin = Draft | Article
type Team { id: ID! code: String! @id members: [Member] @dgraph(pred: "~team") }
type Member { id: ID! code: String! @id team: Team @dgraph(pred: "team") }
interface Part { id: ID! code: String! @id whole: Kit @dgraph(pred: "whole") }
type Kit implements Part { parts: [Part] @dgraph(pred: "~whole") }
type Query { headcount: [User] @custom(dql: "{ headcount(func: type(User)) { name: User.name } }") }
`;

export const SEED = `mutation {
  addUser(input: [
    { name: "ann", password: "secret", email: "ann@x", salary: 5, taste: [1, 2], posts: [{ slug: "a", title: "A" }] }
    { name: "bob", password: "secret", taste: [2, 1], pinned: { articleRef: { heading: "h", words: 1 } } }
  ]) { numUids }
  addDraft(input: [{ heading: "d", notes: "n" }]) { numUids }
  addMember(input: [{ code: "m", team: { code: "t" } }]) { numUids }
  addLabel(input: [{ text: "l" }]) { numUids }
  addSeries(input: [{ name: "s", about: "a" }]) { numUids }
}`;

export const VERIFIES = { JWT_SECRET: AUTH_SECRET };
export const asUser = () => bearer({ sub: 'ann' });
export const asAdmin = () => bearer({ sub: 'root', role: 'admin' });

/** `User.email.read` as the option `rules`. */
export function only(name, value = 'admin') {
  const [type, field, key] = name.split('.');
  return { [type]: key ? { fields: { [field]: { [key]: value } } } : { [field]: value } };
}

const update = (type, filter, patch) =>
  `mutation { update${type}(input: { filter: { ${filter} }, ${patch} }) { numUids } }`;
const onAnn = (patch) => update('User', 'name: { eq: "ann" }', patch);
const onPost = (patch) => update('Post', 'slug: { eq: "a" }', patch);
const add = (type, input, more = '') => `mutation { add${type}(input: [{ ${input} }]${more}) { numUids } }`;
const newUser = (name, more = '') => `name: "${name}", password: "secret" ${more}`;

/** For each rule, the operations that it concerns, and near misses that it doesn't. Dgraph accepts them all. */
export const CASES = {
  'User.email.read': {
    refused: [
      '{ queryUser { email } }',
      '{ queryUser { name: email } }',
      '{ queryPost { author { ...F } } } fragment F on User { ... on User { email } }',
      '{ queryUser(filter: { email: { regexp: "/ann/" } }) { name } }',
      '{ queryUser(filter: { or: [{ not: { and: { email: { eq: "ann@x" } } } }] }) { name } }',
      '{ queryUser(filter: { has: email }) { name } }',
      [
        'query ($f: UserFilter) { queryUser(filter: $f) { name } }',
        { f: { not: { has: ['name', 'email'] } } },
      ],
      'query ($f: UserFilter = { email: { eq: "ann@x" } }) { queryUser(filter: $f) { name } }',
      '{ queryPost { author(filter: { email: { eq: "ann@x" } }) { name } } }',
      '{ queryUser(order: { asc: name, then: { desc: email } }) { name } }',
      ['query ($by: UserOrderable) { queryUser(order: { asc: $by }) { name } }', { by: 'email' }],
      '{ queryUser @cascade(fields: ["email"]) { name } }',
      ['query ($in: [String]) { queryUser @cascade(fields: $in) { name } }', { in: ['email'] }],
      '{ aggregateUser { emailMax } }',
      '{ aggregateUser(filter: { has: [email] }) { count } }',
      '{ getUser(email: "ann@x") { name } }',
      '{ _entities(representations: [{ __typename: "User", name: "ann" }]) { ... on User { email } } }',
      ['query ($on: Boolean!) { queryUser { name email @include(if: $on) } }', { on: true }],
      '{ queryUser { email @skip(if: true) email } }',
      update('User', 'email: { eq: "ann@x" }', 'set: { bio: "b" }'),
      'mutation { deleteUser(filter: { email: { eq: "nobody@x" } }) { numUids } }',
      'mutation { updateUser(input: { filter: { name: { eq: "ann" } }, set: { bio: "b" } }) { user { email } } }',
      onPost('set: { author: { email: "ann@x" } }'),
    ],
    allowed: [
      '{ queryUser(order: { asc: name }) { email: name } }',
      '{ getUser(name: "ann") { name __typename } }',
      '{ queryUser(filter: { name: { eq: "email" } }) { name } }',
      '{ aggregateUser @cascade(fields: ["nameMax"]) { count nameMax } }',
      ['query ($on: Boolean!) { queryUser { name email @include(if: $on) } }', { on: false }],
      '{ queryUser { name ... on User @skip(if: true) { email } } }',
      '{ queryUser @cascade { name ...F @include(if: false) } } fragment F on User { email }',
      '{ __type(name: "User") { fields { name } } }',
      onAnn('set: { bio: "b" }'),
    ],
  },
  'User.salary.read': {
    refused: [
      '{ aggregateUser { salaryAvg } }',
      '{ queryPayroll { amount } }',
      '{ aggregatePayroll { amountSum } }',
    ],
    allowed: ['{ queryPayroll { id } }'],
  },
  'User.taste.read': {
    refused: [
      '{ querySimilarUserByEmbedding(by: taste, topK: 1, vector: [1, 2]) { name } }',
      '{ querySimilarUserById(name: "ann", by: taste, topK: 1) { name } }',
    ],
  },
  'User.password.read': { refused: ['{ checkUserPassword(id: "0x1", password: "wrong") { name } }'] },
  'User.name.read': {
    refused: [
      '{ _entities(representations: [{ __typename: "User", name: "ann" }]) { ... on User { bio } } }',
    ],
  },
  'Post.author.read': {
    refused: [
      '{ queryPost(filter: { has: author }) { title } }',
      '{ queryUser { posts { title } } }',
      '{ queryUser { postsAggregate { count } } }',
      '{ queryUser(filter: { has: posts }) { name } }',
    ],
    allowed: ['{ queryUser { name } queryPost { title } }'],
  },
  'Member.team.read': {
    refused: ['{ queryTeam { members { code } } }'],
    allowed: ['{ queryTeam { code } }'],
  },
  'Draft.read': {
    refused: [
      '{ queryDraft { __typename } }',
      '{ aggregateDraft { count } }',
      '{ queryPage { heading } }',
      '{ aggregatePage { count } }',
      '{ queryUser { pinned { __typename } } }',
      'mutation { deletePage(filter: { heading: { eq: "none" } }) { numUids } }',
    ],
    allowed: [
      '{ queryArticle { heading } }',
      '{ queryUser { pinned(filter: { memberTypes: Article }) { __typename } } }',
      '{ queryUser { pinned(filter: { memberTypes: [Article] }) { ... on Article { words } } } }',
    ],
  },
  'Draft.heading.read': {
    refused: [
      '{ queryPage { heading } }',
      '{ queryPage(filter: { heading: { eq: "d" } }) { id } }',
      '{ queryUser { pinned { ... on Page { heading } } } }',
      '{ queryUser { pinned(filter: { draftFilter: { heading: { eq: "d" } } }) { __typename } } }',
    ],
    allowed: [
      '{ queryPage { id ... on Article { heading } } }',
      '{ queryPage { ...F } } fragment F on Page { id ... on Article { heading } }',
      '{ queryArticle { heading } }',
    ],
  },
  'Page.heading.read': { refused: ['{ queryArticle { heading } }', '{ aggregateDraft { headingMin } }'] },
  'Page.editor.read': { refused: ['{ queryUser { edited { words } } }'] },
  'Guest.read': {
    refused: ['{ queryTeam(filter: { has: members }) { code } }'],
    allowed: ['{ queryTeam { members { code } } }'],
  },
  'Query.headcount.read': { refused: ['{ n: headcount { name } }'], allowed: ['{ queryUser { name } }'] },
  'Mutation.addLabel.write': {
    refused: ['mutation { ...M } fragment M on Mutation { a: addLabel(input: [{ text: "m" }]) { numUids } }'],
    allowed: [update('Label', 'text: { eq: "l" }', 'set: { colour: "red" }')],
  },
  'User.role.write': {
    refused: [
      onAnn('set: { role: "ADMIN" }'),
      onAnn('remove: { role: "ADMIN" }'),
      onAnn('remove: { role: null }'),
      [
        'mutation ($in: UpdateUserInput!) { updateUser(input: $in) { numUids } }',
        { in: { filter: { name: { eq: 'ann' } }, set: { role: 'USER' } } },
      ],
      add('User', newUser('u1', 'role: "ADMIN"')),
      add('User', newUser('ann', 'role: "USER"'), ', upsert: true'),
      add('Post', `author: { ${newUser('u2', 'role: "ADMIN"')} }`),
      onAnn(`set: { posts: [{ labels: [{ text: "l" }] }, { slug: "deep" }], role: "USER" }`),
    ],
    allowed: [
      add('User', newUser('u3')),
      [
        'mutation ($r: String) { addUser(input: [{ name: "u4", password: "secret", role: $r }]) { numUids } }',
        {},
      ],
      onAnn('set: { bio: "role" }'),
    ],
  },
  'User.bio.update': {
    refused: [add('User', newUser('ann', 'bio: "b"'), ', upsert: true')],
    allowed: [add('User', newUser('u5', 'bio: "b"'))],
  },
  'User.bio.add': {
    refused: [add('User', newUser('ann', 'bio: "b"'), ', upsert: true')],
    allowed: [onAnn('set: { bio: "b" }')],
  },
  'User.salary.write': { refused: [add('Payroll', 'amount: 1')] },
  'Post.author.update': {
    refused: [
      onPost('set: { author: { name: "ann" } }'),
      onAnn('set: { posts: [{ slug: "a" }] }'),
      update('User', 'name: { eq: "bob" }', 'remove: { posts: [{ slug: "a" }] }'),
      add('User', newUser('u6', 'posts: [{ slug: "deep" }]')),
    ],
    allowed: [add('Post', 'title: "B", author: { name: "ann" }'), onPost('set: { title: "A" }')],
  },
  'Kit.parts.write': { refused: [add('Kit', 'code: "inner", whole: { code: "outer" }')] },
  'Label.add': {
    refused: [add('Label', 'text: "n"'), onPost('set: { labels: [{ text: "l" }] }')],
    allowed: [onPost('remove: { labels: [{ text: "l" }] }')],
  },
  'Series.add': {
    refused: [onPost('set: { series: { name: "s", about: "a" } }')],
    allowed: [onPost('set: { series: { name: "s" } }')],
  },
  'Draft.add': {
    refused: [onAnn('set: { pinned: { draftRef: { notes: "n" } } }')],
    allowed: [onAnn('set: { pinned: { articleRef: { words: 2 } } }')],
  },
  'Draft.heading.update': {
    refused: [update('Page', 'heading: { eq: "d" }', 'set: { heading: "d" }')],
    allowed: [update('Article', 'heading: { eq: "h" }', 'set: { heading: "h" }')],
  },
  'Page.write': {
    refused: [
      add('Article', 'words: 3'),
      'mutation { deleteDraft(filter: { heading: { eq: "none" } }) { msg } }',
    ],
  },
  'Draft.delete': {
    refused: ['mutation { deletePage(filter: { heading: { eq: "none" } }) { msg } }'],
    allowed: ['mutation { deleteArticle(filter: { heading: { eq: "none" } }) { msg } }'],
  },
};

export const casesOf = (kind) =>
  Object.entries(CASES).flatMap(([rule, cases]) =>
    (cases[kind] ?? []).map((each) => {
      const [query, variables] = [each].flat();
      return { rule, query, variables };
    }),
  );
