import { assertScalarType, buildSchema, GraphQLError, type ValueNode } from 'graphql';

const LIST_ARGUMENTS = (type: string) =>
  `filter: ${type}Filter, order: ${type}Order, first: Int, offset: Int`;

interface Fields {
  output: string;
  input: string;
  orderable: string;
  edge: string;
}

function generatedApi(type: string, { output, input, orderable, edge }: Fields): string {
  const nodes = `${type.toLowerCase()}(${LIST_ARGUMENTS(type)}): [${type}]`;
  return `
    type ${type} { id: ID!, name: String!, ${output} }
    type ${type}AggregateResult { count: Int, nameMin: String, nameMax: String }
    type Add${type}Payload { ${nodes}, numUids: Int }
    type Update${type}Payload { ${nodes}, numUids: Int }
    type Delete${type}Payload { ${nodes}, msg: String, numUids: Int }
    enum ${type}Orderable { ${orderable} }
    enum ${type}HasFilter { ${orderable} ${edge} }
    input ${type}Order { asc: ${type}Orderable, desc: ${type}Orderable, then: ${type}Order }
    input ${type}Filter {
      id: [ID!], name: StringHashFilter, has: [${type}HasFilter]
      and: [${type}Filter], or: [${type}Filter], not: ${type}Filter
    }
    input Add${type}Input { name: String!, ${input} }
    input ${type}Patch { name: String, ${input} }
    input ${type}Ref { id: ID, name: String, ${input} }
    input Update${type}Input { filter: ${type}Filter!, set: ${type}Patch }
    extend type Query { ${readFields(type)} }
    extend type Mutation {
      add${type}(input: [Add${type}Input!]!, upsert: Boolean): Add${type}Payload
      update${type}(input: Update${type}Input!): Update${type}Payload
      delete${type}(filter: ${type}Filter!): Delete${type}Payload
    }`;
}

function readFields(type: string): string {
  return `
    get${type}(id: ID, name: String): ${type}
    query${type}(${LIST_ARGUMENTS(type)}): [${type}]
    aggregate${type}(filter: ${type}Filter): ${type}AggregateResult`;
}

/** The part of the API that Dgraph generates for the demo schema which the stand-in implements. */
export const schema = buildSchema(`
  scalar Int64
  input StringHashFilter { eq: String, in: [String] }
  type Query { brightestStars: [Star] }
  type Mutation
  type Subscription { ${readFields('Star')} }
  ${generatedApi('Star', {
    output: 'distanceKm: Int64, magnitude: Float, constellation(filter: ConstellationFilter): Constellation',
    input: 'distanceKm: Int64, magnitude: Float, constellation: ConstellationRef',
    orderable: 'name distanceKm magnitude',
    edge: 'constellation',
  })}
  ${generatedApi('Constellation', {
    output: `stars(${LIST_ARGUMENTS('Star')}): [Star]`,
    input: 'stars: [StarRef]',
    orderable: 'name',
    edge: 'stars',
  })}
`);

function toInt64(value: unknown, nodes?: ValueNode): bigint {
  const digits = String(value);
  if (!/^-?\d+$/.test(digits)) {
    throw new GraphQLError(`Type mismatched for Value \`${digits}\`, expected: Int64`, { nodes });
  }
  if (BigInt.asIntN(64, BigInt(digits)) !== BigInt(digits)) {
    throw new GraphQLError(`Out of range value '${digits}', for type \`Int64\``, { nodes });
  }
  return BigInt(digits);
}

Object.assign(assertScalarType(schema.getType('Int64')), {
  coerceInputValue: (value: unknown) => toInt64(value),
  coerceInputLiteral: (node: ValueNode) => toInt64('value' in node ? node.value : node.kind, node),
});
