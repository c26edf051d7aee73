import { demoSchema } from '../../cli/dgraph/demo.ts';

export const AUTH_SECRET = 'a-secret-that-the-tests-share-with-dgraph';

/** The schema of the real Dgraph that the tests share. */
export const testSchema = `${demoSchema}
type Author {
  id: ID!
  handle: String! @id
  posts: [Post] @hasInverse(field: author)
}

type Post @withSubscription {
  id: ID!
  title: String! @search(by: [hash, term, regexp])
  views: Int64 @search
  rank: Int @search
  at: DateTime @search
  author: Author
}

type Note
  @withSubscription
  @auth(query: { rule: "query ($sub: String!) { queryNote(filter: { owner: { eq: $sub } }) { id } }" }) {
  id: ID!
  owner: String! @search(by: [hash])
  text: String
}

"""
Only the tests of the filter guard use this type, because they update every node of it.
"""
type Item {
  id: ID!
  label: String @search(by: [hash, term])
  touched: Int
}

# Dgraph.Authorization {"VerificationKey":"${AUTH_SECRET}","Header":"X-Auth-Token","Namespace":"claims","Algo":"HS256"}
`;
