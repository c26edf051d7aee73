import { outcomeOf, post } from './exchange.ts';

/** `token` is deliberately no `@id`: a write that is applied twice must leave two nodes. */
export const SCHEMA = `
type Mark { id: ID!, token: String! @search(by: [hash]) }
type Tally { id: ID!, last: String, marks: [Mark] }
`;

const DOCUMENTS = {
  read: 'query read($token: String!) { result: queryMark(filter: { token: { eq: $token } }) { token } }',
  add: `mutation add($token: String!) {
    result: addMark(input: [{ token: $token }]) { numUids mark { token } }
  }`,
  remove: `mutation remove($token: String!) {
    result: deleteMark(filter: { token: { eq: $token } }) { numUids mark { token } }
  }`,
  // Setting `last` makes the writers conflict; the nested node is the mark.
  contend: `mutation contend($token: String!, $tally: ID!) {
    result: updateTally(input: { filter: { id: [$tally] }, set: { last: $token, marks: [{ token: $token }] } }) {
      numUids tally { last }
    }
  }`,
};

export type Kind = keyof typeof DOCUMENTS;
export const KINDS = Object.keys(DOCUMENTS) as Kind[];

/** One operation, and what the gateway said about it. */
export interface Entry {
  kind: Kind;
  token: string;
  /** `OK`, the gateway's error code, or `UNEXPLAINED` for a reply without one and for no reply. */
  code: string;
  /** The nodes that a read found or a write touched. */
  nodes: number | undefined;
  ms: number;
  /** What came in place of a code, since an `UNEXPLAINED` failure can rarely be brought about again. */
  detail?: string;
}

interface Reply {
  data?: { result: unknown[] | { numUids: number } | null };
}

export async function perform(gatewayUrl: string, kind: Kind, token: string, tally: string): Promise<Entry> {
  const start = performance.now();
  const variables = kind === 'contend' ? { token, tally } : { token };
  const reply = await post<Reply>(`${gatewayUrl}/graphql`, {
    query: DOCUMENTS[kind],
    operationName: kind,
    variables,
  });
  const result = reply.data?.result;
  return {
    kind,
    token,
    ...outcomeOf(reply, Boolean(result)),
    nodes: Array.isArray(result) ? result.length : result?.numUids,
    ms: performance.now() - start,
  };
}
