const OWN_LOAN =
  '{ rule: "query ($NAME: String!) { queryLoan { reader(filter: { name: { eq: $NAME } }) { id } } }" }';

/** A lending library, with each way in which a write to one type shows in a read of another. */
export const SCHEMA = `
interface Item { id: ID! title: String! @id }
type Book implements Item { reviews: [Review] @hasInverse(field: book) shelf: Shelf }
type Disc implements Item { minutes: Int }
type Review { id: ID! text: String @search(by: [hash]) book: Book }
type Shelf { id: ID! label: String! @id books: [Book] @hasInverse(field: shelf) }
type Reader { id: ID! name: String! @id wish: Wish favourite: Item }
union Wish = Book | Disc
type Loan @auth(query: ${OWN_LOAN}, add: ${OWN_LOAN}, update: ${OWN_LOAN}) { id: ID! days: Int @search reader: Reader book: Book branch: Branch }
type Branch { id: ID! code: String! @id city: String! staff: [Clerk] @dgraph(pred: "employs") }
type Clerk { id: ID! name: String! @id branches: [Branch] @dgraph(pred: "~employs") }
`;

export const READS = [
  '{ queryItem { __typename title } }',
  '{ queryBook(filter: { has: shelf }) { title } }',
  '{ queryBook { reviewsAggregate { count } } }',
  '{ queryDisc { title minutes } }',
  '{ queryReview(filter: { has: book }) { text } }',
  '{ queryShelf(filter: { has: books }) { label } }',
  '{ queryShelf { books { title reviews { text } } } }',
  '{ queryReader { name wish { ... on Item { title } } } }',
  '{ queryLoan { days } }',
  '{ aggregateLoan { count } }',
  '{ queryBranch { code } }',
  '{ queryClerk { name branchesAggregate { count } } }',
  '{ queryClerk(filter: { has: branches }) { name } }',
];

/** `$1` and `$2` stand for names. */
export const WRITES = [
  'addBook(input: { title: "$1" })',
  'addBook(input: { title: "$1", shelf: { label: "$2" }, reviews: { text: "$1" } }, upsert: true)',
  'addDisc(input: { title: "$1", minutes: 1 })',
  'addReview(input: { text: "$1", book: { title: "$2" } })',
  'addShelf(input: { label: "$1", books: { title: "$2" } }, upsert: true)',
  'addReader(input: { name: "$1", wish: { discRef: { title: "$2" } } }, upsert: true)',
  'addLoan(input: { days: 1, reader: { name: "a" }, book: { title: "$2" } })',
  'addLoan(input: { days: 2, reader: { name: "$1" }, branch: { code: "$2", city: "x" } })',
  'addBranch(input: { code: "$1", city: "y", staff: { name: "$2" } }, upsert: true)',
  'updateBook(input: { filter: { title: { eq: "$1" } }, set: { shelf: { label: "$2" } } })',
  'updateBook(input: { filter: { has: shelf }, remove: { shelf: null } })',
  'updateShelf(input: { filter: { has: books }, remove: { books: { title: "$2" } } })',
  'updateItem(input: { filter: { title: { eq: "$1" } }, set: { title: "$2" } })',
  'updateReader(input: { filter: { name: { eq: "$1" } }, set: { name: "$2" } })',
  'updateBranch(input: { filter: { has: code }, set: { staff: { name: "$2" } } })',
  'updateBranch(input: { filter: { has: code }, remove: { staff: { name: "$2" } } })',
  'deleteItem(filter: { title: { eq: "$1" } })',
  'deleteBook(filter: { title: { eq: "$1" } })',
  'deleteReview(filter: { text: { eq: "$1" } })',
  'deleteShelf(filter: { label: { eq: "$1" } })',
  'deleteReader(filter: { name: { eq: "$1" } })',
  'deleteBranch(filter: { code: { eq: "$1" } })',
];
