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
  errors?: { message: string; extensions?: { code?: string } }[];
}

const PATIENCE_MS = 60_000;

/** Sends an operation once. Whatever is sent again is the gateway's doing. */
export async function perform(gatewayUrl: string, kind: Kind, token: string, tally: string): Promise<Entry> {
  const start = performance.now();
  const variables = kind === 'contend' ? { token, tally } : { token };
  const { data, errors } = await fetch(`${gatewayUrl}/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query: DOCUMENTS[kind], operationName: kind, variables }),
    signal: AbortSignal.timeout(PATIENCE_MS),
  })
    .then((response) => response.json() as Promise<Reply>)
    .catch((error): Reply => ({ errors: [{ message: `No reply: ${error.cause ?? error}` }] }));
  const result = data?.result;
  const code = result && !errors ? 'OK' : errors?.[0]?.extensions?.code;
  return {
    kind,
    token,
    ...(code ? { code } : { code: 'UNEXPLAINED', detail: JSON.stringify({ data, errors }) }),
    nodes: Array.isArray(result) ? result.length : result?.numUids,
    ms: performance.now() - start,
  };
}
