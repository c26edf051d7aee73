import { demoSchema } from '../../cli/dgraph/demo.ts';

export const WIDE = { types: 200, fields: 200, values: 250, members: 50 };

export const listOf = <Item>(count: number, item: (index: number) => Item): Item[] =>
  Array.from({ length: count }, (_, index) => item(index));
const each = (count: number, line: (index: number) => string) => listOf(count, line).join('\n');

/** Large in each way that work on a request could be multiplied by. */
export const wideSchema = `${demoSchema}
enum Colour { ${each(WIDE.values, (index) => `COLOUR_${index}`)} }
interface Shape { id: ID! code: String! @id link: Shape }
${each(WIDE.members, (index) => `type Shape${index} implements Shape @key(fields: "code") @auth(query: { rule: "query { queryShape${index} { id } }" }) { size${index}: Int }`)}
union AnyShape = ${listOf(WIDE.members, (index) => `Shape${index}`).join(' | ')}
type Wide {
  id: ID!
  key: String @id
  colours: [Colour] @search
  others: [Wide]
  stamped: [Stamped]
  shapes: [Shape]
  any: [AnyShape]
  ${each(WIDE.fields, (index) => `field${index}: Int @search`)}
}
type Stamped {
  id: ID!
  ${each(WIDE.fields, (index) => `field${index}: Int! @default(add: { value: "0" }, update: { value: "1" })`)}
}
${each(WIDE.types, (index) => `type Other${index} { id: ID! name: String next: Other${(index + 1) % WIDE.types} }`)}
`;
