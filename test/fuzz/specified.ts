import {
  execute,
  type FieldNode,
  type GraphQLFieldResolver,
  type GraphQLSchema,
  getNamedType,
  isLeafType,
  type OperationDefinitionNode,
  parse,
  print,
} from 'graphql';
import type { Answer } from './judge.ts';
import type { Params } from './requests/requests.ts';

type Row = Record<string, unknown>;

/** A node, as the way to it. */
interface Source {
  __typename?: unknown;
  /** The selections that lead to this node, around those of the node itself. */
  around(selection: string): string;
  /** Finds it in the answer to such a request. */
  within(data: Row): Row;
}

export type Expectation = { data: unknown } | { refusal: string } | { unknown: string };

const hasCascade = ({ directives = [] }: FieldNode) =>
  directives.some(({ name }) => name.value === 'cascade');
const isAggregate = (type: { name: string }) => type.name.endsWith('AggregateResult');

/**
 * What the specification says that a read answers. graphql-js executes it, and Dgraph is asked for one field at a
 * time, by a request that has nothing to merge. Its lists are in the order of uids, so places identify nodes.
 */
export async function specifiedAnswer(
  schema: GraphQLSchema,
  { query, variables }: Params,
  askDgraph: (params: Params) => Promise<Answer>,
): Promise<Expectation> {
  const document = parse(query);
  const definitions =
    (document.definitions[0] as OperationDefinitionNode).variableDefinitions?.map(print) ?? [];
  const head = definitions.length > 0 ? `query (${definitions.join(', ')})` : 'query';
  const asked = new Map<string, Promise<Row>>();
  const cascades = new Set<'all' | 'some'>();

  async function fetchData(selection: string): Promise<Row> {
    const { data, errors } = JSON.parse(
      (await askDgraph({ query: `${head} { ${selection} }`, variables })).text,
    );
    if (errors) throw new Error(errors[0].message);
    return data;
  }

  const fieldResolver: GraphQLFieldResolver<Source & Row, unknown> = async (
    source,
    _args,
    _context,
    info,
  ) => {
    const { fieldName, fieldNodes, parentType } = info;
    if (isAggregate(parentType)) return source[fieldName];
    if (fieldNodes.some(hasCascade)) return void cascades.add(fieldNodes.every(hasCascade) ? 'all' : 'some');

    const type = getNamedType(info.returnType);
    const args = fieldNodes[0]?.arguments?.map(print).join(', ');
    const call = `f: ${fieldName}${args ? `(${args})` : ''}`;
    const to = (below: string) =>
      source.around(info.path.prev ? `... on ${parentType} { ${call} ${below} }` : `${call} ${below}`);
    const names = () => fieldNodes.flatMap(({ selectionSet }) => selectionSet?.selections.map(print) ?? []);
    const selection = to(
      isLeafType(type) ? '' : `{ ${isAggregate(type) ? [...new Set(['count', ...names()])] : '__typename'} }`,
    );
    if (!asked.has(selection)) asked.set(selection, fetchData(selection));
    const value = source.within((await asked.get(selection)) as Row).f as Row | Row[] | null;
    if (isLeafType(type) || isAggregate(type)) return value;

    const nodeAt = (row: Row | null, index?: number): Source | null =>
      row && {
        __typename: row.__typename,
        around: (inner) => to(`{ __typename ${inner} }`),
        within(data) {
          const found = source.within(data).f;
          return (index === undefined ? found : (found as Row[])[index]) as Row;
        },
      };
    return Array.isArray(value) ? value.map(nodeAt) : nodeAt(value);
  };

  const rootValue: Source = { around: (selection) => selection, within: (data) => data };
  const variableValues = JSON.parse(variables);
  const { data, errors } = await execute({ schema, document, rootValue, variableValues, fieldResolver });
  await Promise.allSettled(asked.values());
  if (cascades.has('some')) return { refusal: '@cascade on only one of two merged fields' };
  if (cascades.has('all')) return { unknown: "@cascade has Dgraph's own meaning" };
  return errors ? { unknown: 'Dgraph fails on a single field' } : { data };
}

/** Whether the data is as specified, in the order of its keys too, but for the gateway's stated deviations. */
export function isAsSpecified(actual: unknown, expected: unknown, key = ''): boolean {
  if (typeof actual !== 'object' || typeof expected !== 'object' || !actual || !expected)
    return actual === expected;
  if (Array.isArray(actual) !== Array.isArray(expected)) return false;
  // An aggregate may be moved to the end of its node, and its count to the front.
  const isMovable = (name: string) => /Aggregate(Again)?$/.test(name);
  const [ours = [], theirs = []] = [actual, expected].map((value) => {
    const keys = Object.keys(value);
    const isMoved = (name: string) => isMovable(name) || (isMovable(key) && name === 'count');
    return [...keys.filter((name) => !isMoved(name)), ...keys.filter(isMoved).sort()];
  });
  // Dgraph has to be asked for something of a node whose fields are all skipped.
  if (theirs.length === 0 && String(ours) === '__typename') return true;
  return (
    String(ours) === String(theirs) &&
    ours.every((name) => isAsSpecified((actual as Row)[name], (expected as Row)[name], name))
  );
}
