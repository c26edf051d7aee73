import { createHash } from 'node:crypto';
import { callGraphql, type HeaderMap, queryDql } from '../dgraph/admin.ts';
import { retry } from '../dgraph/retry.ts';
import type { Access } from './schema.ts';

/** Who loads schemas. Neither takes a Dgraph that the other has filled. */
const ADVICE = {
  dev: 'Leave out --load to use it as it is, or start an empty Dgraph.',
  testing: 'Tests delete all its data, so DGRAPH_TEST_URL must name an empty Dgraph.',
};

/**
 * Lets `owner` write to a Dgraph that is empty, or whose schema is still the one that it loaded. An address
 * proves nothing, since loopback may be a tunnel. So each schema ends in a hash of itself and the cluster's id,
 * which neither an edit nor a copy to another cluster keeps valid.
 */
export async function claimDgraph(
  url: string,
  headers: HeaderMap,
  owner: keyof typeof ADVICE = 'dev',
): Promise<Required<Access>> {
  const { clusterId, schema } = await readState(url, headers);
  const mark = `\n# Loaded by dgraph-edge ${owner} `;
  const stamp = (text: string) =>
    `${text}${mark}${createHash('sha256').update(`${clusterId}\n${text}`).digest('hex')}\n`;
  const refusal = (foreign: string) =>
    new Error(
      `The Dgraph at ${url} has ${foreign} that ${owner === 'dev' ? 'dev' : 'the tests'} didn't put there, ` +
        `so nothing was changed. ${ADVICE[owner]}`,
    );
  const hasSchema = schema.trim() !== '';
  if (hasSchema && schema !== stamp(schema.slice(0, schema.lastIndexOf(mark)))) throw refusal('a schema');

  // `dev` deletes nothing, so it can leave alone what was added beside its schema.
  if (!hasSchema || owner === 'testing') {
    const { predicates, typed } = await findPredicates(url, headers);
    if (predicates.some((name) => !hasSchema || !typed.includes(name))) throw refusal('predicates');
  }
  return { headers, stamp };
}

export async function holdsData(url: string, headers: HeaderMap): Promise<boolean> {
  const { predicates } = await findPredicates(url, headers);
  if (predicates.length === 0) return false;
  const blocks = predicates.map((name, index) => `q${index}(func: has(<${name}>), first: 1) { uid }`);
  const found = await queryDql<Record<string, unknown[]>>(url, `{ ${blocks.join('\n')} }`, headers);
  return Object.values(found).some((nodes) => nodes.length > 0);
}

export function readState(url: string, headers: HeaderMap): Promise<{ clusterId: string; schema: string }> {
  return retry('Dgraph to say what it holds', async () => {
    const { state, getGQLSchema } = await callGraphql<{
      state: { cid: string | null };
      getGQLSchema: { schema: string } | null;
    }>(`${url}/admin`, '{ state { cid } getGQLSchema { schema } }', {}, headers);
    if (!state.cid) throw new Error('its cluster has no id yet');
    return { clusterId: state.cid, schema: getGQLSchema?.schema ?? '' };
  });
}

/** Those that are not Dgraph's own, and those that belong to a type. */
async function findPredicates(url: string, headers: HeaderMap) {
  const { schema = [], types = [] } = await queryDql<{
    schema?: { predicate: string }[];
    types?: { fields?: { name: string }[] }[];
  }>(url, 'schema {}', headers);
  return {
    predicates: schema.map(({ predicate }) => predicate).filter((name) => !name.startsWith('dgraph.')),
    typed: types.flatMap(({ fields = [] }) => fields.map(({ name }) => name)),
  };
}
