import { sha256, toBytes, toText } from '../../base/bytes.ts';
import { type CacheSettings, deploymentOf } from '../../cache/deployment.ts';
import { getStored, putStored } from '../../cache/store.ts';
import type { Call } from '../../call.ts';
import type { SchemaModel, TypeModel } from '../../graphql/schema/model.ts';

/** The Cache API outlives a deploy. A test fails until a change to the code that makes a model changes this too. */
const MODEL_VERSION = '8865974695af';
// Far longer than a model is trusted, because an old one with the right hash saves parsing the schema.
const LIFETIME_SECONDS = 86_400;
const NEWLINE = 0x0a;

export interface ModelVersion {
  /** Of the schema's text. */
  hash: string;
  /** When Dgraph was asked for that text. */
  readAt: number;
  /** Parsing costs CPU, so it waits until the model is wanted. */
  model(): SchemaModel;
}

/** Shares the schema's model between the isolates of a location. A cache that fails counts as empty. */
export class ModelStore {
  readonly #deployment: unknown;

  constructor(settings: CacheSettings, release: string | undefined) {
    this.#deployment = [deploymentOf(settings), release];
  }

  async load(call: Call): Promise<ModelVersion | undefined> {
    const stored = await getStored(call, await this.#keyFor(call)).catch(() => undefined);
    const hash = stored?.headers.get('x-hash');
    if (!stored || !hash) return undefined;
    return {
      hash,
      readAt: Number(stored.headers.get('x-read-at')),
      model: () => fromLines(stored.body),
    };
  }

  async save(call: Call, { hash, readAt, model }: ModelVersion): Promise<void> {
    const headers = { 'x-hash': hash, 'x-read-at': String(readAt) };
    const key = await this.#keyFor(call);
    await putStored(call, key, toLines(model()), LIFETIME_SECONDS, headers).catch(() => {});
  }

  async #keyFor({ host }: Call): Promise<string> {
    return `schema/${MODEL_VERSION}/${await sha256(JSON.stringify([host, this.#deployment]))}`;
  }
}

/**
 * One line for each type, since a request uses only a few of them and should not have to read the rest. The first
 * line gives their names and their sizes in bytes.
 */
function toLines({ types, ...rest }: SchemaModel): string {
  const lines = Object.values(types).map((type) => JSON.stringify(type));
  const sizes = lines.map((line) => toBytes(line).length);
  return `${JSON.stringify([rest, Object.keys(types), sizes])}\n${lines.join('\n')}`;
}

function fromLines(bytes: Uint8Array): SchemaModel {
  const parse = (start: number, end: number) => JSON.parse(toText(bytes.subarray(start, end)));
  let lineEnd = bytes.indexOf(NEWLINE);
  const [rest, names, sizes]: [Omit<SchemaModel, 'types'>, string[], number[]] = parse(0, lineEnd);
  const types: SchemaModel['types'] = Object.create(null);
  names.forEach((name, index) => {
    const start = lineEnd + 1;
    const end = start + (sizes[index] as number);
    let type: TypeModel | undefined;
    const get = () => {
      type ??= parse(start, end);
      return type;
    };
    Object.defineProperty(types, name, { get, enumerable: true });
    lineEnd = end;
  });
  return { ...rest, types };
}
