import { sha256, toText } from '../base/bytes.ts';
import type { Call } from '../dgraph/call.ts';
import type { SchemaModel, TypeModel } from '../graphql/schema/model.ts';
import { type CacheSettings, deploymentOf } from './deployment.ts';
import { getStored, putStored } from './store.ts';

// A change of SchemaModel or of its lines gets a new version here.
const KEY_PREFIX = 'schema/2/';
// Far longer than a model is trusted, because an old one with the right hash saves parsing the schema.
const LIFETIME_SECONDS = 86_400;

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

  constructor(settings: CacheSettings) {
    this.#deployment = deploymentOf(settings);
  }

  async load(call: Call): Promise<ModelVersion | undefined> {
    const stored = await getStored(call.invocation, await this.#keyFor(call)).catch(() => undefined);
    const hash = stored?.headers.get('x-hash');
    if (!stored || !hash) return undefined;
    return {
      hash,
      readAt: Number(stored.headers.get('x-read-at')),
      model: () => fromLines(toText(stored.body)),
    };
  }

  async save(call: Call, { hash, readAt, model }: ModelVersion): Promise<void> {
    const headers = { 'x-hash': hash, 'x-read-at': String(readAt) };
    const key = await this.#keyFor(call);
    await putStored(call.invocation, key, toLines(model()), LIFETIME_SECONDS, headers).catch(() => {});
  }

  async #keyFor({ host }: Call): Promise<string> {
    return KEY_PREFIX + (await sha256(JSON.stringify([host, this.#deployment])));
  }
}

/** One line for each type, since a request uses only a few of them and should not have to parse the rest. */
function toLines({ types, ...rest }: SchemaModel): string {
  return [[rest, Object.keys(types)], ...Object.values(types)].map((part) => JSON.stringify(part)).join('\n');
}

function fromLines(text: string): SchemaModel {
  const lines = text.split('\n');
  const [rest, names]: [Omit<SchemaModel, 'types'>, string[]] = JSON.parse(lines[0] as string);
  const types: SchemaModel['types'] = Object.create(null);
  names.forEach((name, index) => {
    let type: TypeModel | undefined;
    const get = () => {
      type ??= JSON.parse(lines[index + 1] as string);
      return type;
    };
    Object.defineProperty(types, name, { get, enumerable: true });
  });
  return { ...rest, types };
}
