import { createHash } from 'node:crypto';
import { callGraphql, type HeaderMap, queryDql } from '../dgraph/admin.ts';
import { retry } from '../dgraph/retry.ts';
import type { Access } from './schema.ts';

const STAMP = '\n# Loaded by dgraph-edge dev ';

/**
 * Lets `dev` write to a Dgraph that is empty, or whose schema is still the one that `dev` loaded. An address
 * proves nothing, since loopback may be a tunnel. So each schema ends in a hash of itself and the cluster's id,
 * which neither an edit nor a copy to another cluster keeps valid.
 */
export async function claimDgraph(url: string, headers: HeaderMap): Promise<Access> {
  const { clusterId, schema } = await readState(url, headers);
  const stamp = (text: string) =>
    `${text}${STAMP}${createHash('sha256').update(`${clusterId}\n${text}`).digest('hex')}\n`;
  const isOurs = schema === stamp(schema.slice(0, schema.lastIndexOf(STAMP)));
  const foreign = schema.trim()
    ? !isOurs && 'a schema'
    : (await findPredicates(url, headers)).length > 0 && 'predicates';
  if (!foreign) return { headers, stamp };
  throw new Error(
    `The Dgraph at ${url} has ${foreign} that dev didn't put there, so nothing was changed. ` +
      'Leave out --load to use it as it is, or start an empty Dgraph.',
  );
}

export async function holdsData(url: string, headers: HeaderMap): Promise<boolean> {
  const predicates = await findPredicates(url, headers);
  if (predicates.length === 0) return false;
  const blocks = predicates.map((name, index) => `q${index}(func: has(<${name}>), first: 1) { uid }`);
  const found = await queryDql<Record<string, unknown[]>>(url, `{ ${blocks.join('\n')} }`, headers);
  return Object.values(found).some((nodes) => nodes.length > 0);
}

function readState(url: string, headers: HeaderMap): Promise<{ clusterId: string; schema: string }> {
  return retry('Dgraph to say what it holds', async () => {
    const { state, getGQLSchema } = await callGraphql<{
      state: { cid: string | null };
      getGQLSchema: { schema: string } | null;
    }>(`${url}/admin`, '{ state { cid } getGQLSchema { schema } }', {}, headers);
    if (!state.cid) throw new Error('its cluster has no id yet');
    return { clusterId: state.cid, schema: getGQLSchema?.schema ?? '' };
  });
}

/** Those that are not Dgraph's own. */
async function findPredicates(url: string, headers: HeaderMap): Promise<string[]> {
  const { schema = [] } = await queryDql<{ schema?: { predicate: string }[] }>(url, 'schema {}', headers);
  return schema.map(({ predicate }) => predicate).filter((name) => !name.startsWith('dgraph.'));
}
