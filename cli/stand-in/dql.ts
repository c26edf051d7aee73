import { demoSchema } from '../dgraph/demo.ts';
import { select } from './select.ts';
import type { Store } from './store.ts';

const NAMED_QUERY =
  'query Named($first: int, $offset: int) { all(func: has(name), first: $first, offset: $offset) { name } }';

/** How the gateway reads the input schema. The names of the block and of its field are the asker's choice. */
const SCHEMA_QUERY = /^{(\w+)\(func:has\(dgraph\.graphql\.schema\)\){uid(\w+):dgraph\.graphql\.schema}}$/;

export interface DqlRequest {
  query?: unknown;
  variables?: Record<string, unknown> | null;
}

export function dqlError(message: string, code = 'ErrorInvalidRequest') {
  return { errors: [{ message, extensions: { code } }] };
}

/** Answers the two DQL queries that the stand-in knows: that of `GET /api/data`, and the read of the schema. */
export function executeDql(store: Store, { query, variables }: DqlRequest) {
  const notText = Object.values(variables ?? {}).find((value) => typeof value !== 'string');
  if (notText !== undefined) {
    return dqlError(
      `json: cannot unmarshal ${typeof notText} into Go struct field .variables of type string`,
    );
  }
  const compact = String(query).replace(/\s/g, '');
  const [, block, alias] = SCHEMA_QUERY.exec(compact) ?? [];
  if (block && alias) {
    return answer(store, block, ['dgraph.graphql.schema', 'uid'], () => [
      { uid: '0x1', [alias]: demoSchema },
    ]);
  }
  if (compact !== NAMED_QUERY.replace(/\s/g, '')) {
    const message = 'The stand-in knows only the DQL query of GET /api/data. Use a real Dgraph for others.';
    return { ...dqlError(message), data: null };
  }
  const [first, offset] = [variables?.$first ?? '', variables?.$offset ?? ''];
  const notInt = [first, offset].find((value) => !/^-?\d+$/.test(String(value)));
  if (notInt !== undefined) {
    const message = `Expected an int but got ${notInt}: strconv.ParseInt: parsing "${notInt}": invalid syntax`;
    return { ...dqlError(message), data: null };
  }
  const page = { first: Number(first), offset: Number(offset) };
  return answer(store, 'all', ['name'], () =>
    select(store, store.all('Star'), page).map(({ name }) => ({ name })),
  );
}

function answer(store: Store, block: string, predicates: string[], find: () => object[]) {
  const laps = [process.hrtime.bigint()];
  const lap = () => laps.push(process.hrtime.bigint());
  const between = (from: number, to: number) => Number((laps[to] ?? 0n) - (laps[from] ?? 0n));

  lap();
  const startTs = store.created + 1;
  lap();
  const nodes = find();
  lap();
  const counts = Object.fromEntries(predicates.map((name) => [name, nodes.length]));
  lap();

  return {
    data: { [block]: nodes },
    extensions: {
      server_latency: {
        parsing_ns: between(0, 1),
        processing_ns: between(2, 3),
        encoding_ns: between(3, 4),
        assign_timestamp_ns: between(1, 2),
        total_ns: between(0, 4),
      },
      txn: { start_ts: startTs },
      metrics: { num_uids: { _total: nodes.length * predicates.length, ...counts } },
    },
  };
}
