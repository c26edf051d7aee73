import { select } from './select.ts';
import type { Store } from './store.ts';

const NAMED_QUERY =
  'query Named($first: int, $offset: int) { all(func: has(name), first: $first, offset: $offset) { name } }';

export interface DqlRequest {
  query?: unknown;
  variables?: Record<string, unknown> | null;
}

export function dqlError(message: string, code = 'ErrorInvalidRequest') {
  return { errors: [{ message, extensions: { code } }] };
}

/** Answers the one DQL query that the stand-in knows: that of `GET /api/data`. */
export function executeDql(store: Store, { query, variables }: DqlRequest) {
  const laps = [process.hrtime.bigint()];
  const lap = () => laps.push(process.hrtime.bigint());
  const between = (from: number, to: number) => Number((laps[to] ?? 0n) - (laps[from] ?? 0n));

  const notText = Object.values(variables ?? {}).find((value) => typeof value !== 'string');
  if (notText !== undefined) {
    return dqlError(
      `json: cannot unmarshal ${typeof notText} into Go struct field .variables of type string`,
    );
  }
  if (String(query).replace(/\s/g, '') !== NAMED_QUERY.replace(/\s/g, '')) {
    const message = 'The stand-in knows only the DQL query of GET /api/data. Use a real Dgraph for others.';
    return { ...dqlError(message), data: null };
  }
  const [first, offset] = [variables?.$first ?? '', variables?.$offset ?? ''];
  const notInt = [first, offset].find((value) => !/^-?\d+$/.test(String(value)));
  if (notInt !== undefined) {
    const message = `Expected an int but got ${notInt}: strconv.ParseInt: parsing "${notInt}": invalid syntax`;
    return { ...dqlError(message), data: null };
  }
  lap();
  const startTs = store.created + 1;
  lap();
  const stars = select(store, store.all('Star'), { first: Number(first), offset: Number(offset) });
  lap();
  const all = stars.map(({ name }) => ({ name }));
  lap();

  return {
    data: { all },
    extensions: {
      server_latency: {
        parsing_ns: between(0, 1),
        processing_ns: between(2, 3),
        encoding_ns: between(3, 4),
        assign_timestamp_ns: between(1, 2),
        total_ns: between(0, 4),
      },
      txn: { start_ts: startTs },
      metrics: { num_uids: { _total: all.length, name: all.length } },
    },
  };
}
