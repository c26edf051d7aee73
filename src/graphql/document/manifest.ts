import { isRecord } from '../../base/json.ts';
import type { TrustedDocumentsOptions } from '../../config/options.ts';

// Tools differ in whether an id names its hash function.
const bareId = (id: string) => id.replace(/^sha256:/, '');

export class TrustedDocuments {
  readonly mode: NonNullable<TrustedDocumentsOptions['mode']>;
  readonly #byId: Map<string, string>;
  readonly #texts: Set<string>;

  constructor({ manifest, mode = 'strict' }: TrustedDocumentsOptions) {
    const entries = entriesOf(manifest);
    if (!entries)
      throw new TypeError(
        "trustedDocuments.manifest must be an object of documents by id, or Apollo's persisted-query manifest.",
      );
    if (!['strict', 'report', 'open'].includes(mode))
      throw new TypeError('trustedDocuments.mode must be "strict", "report" or "open".');
    this.mode = mode;
    this.#byId = new Map(entries.map(([id, text]) => [bareId(id), text]));
    this.#texts = new Set(this.#byId.values());
  }

  get texts(): ReadonlySet<string> {
    return this.#texts;
  }

  textOf(id: string): string | undefined {
    return this.#byId.get(bareId(id));
  }
}

function entriesOf(manifest: unknown): [id: string, text: string][] | undefined {
  if (!isRecord(manifest)) return undefined;
  const { operations } = manifest;
  const entries = Array.isArray(operations)
    ? operations.map((operation) => [operation?.id, operation?.body])
    : Object.entries(manifest);
  return entries.every(([id, text]) => typeof id === 'string' && typeof text === 'string')
    ? (entries as [string, string][])
    : undefined;
}
