import * as z from 'zod/mini';
import type { TrustedDocumentsOptions } from '../config/options.ts';

const optionsSchema = z.object({
  manifest: z.union([
    z.record(z.string(), z.string()),
    z.object({ operations: z.array(z.object({ id: z.string(), body: z.string() })) }),
  ]),
  mode: z._default(z.enum(['strict', 'report', 'open']), 'strict'),
});

// Tools differ in whether an id names its hash function.
const bareId = (id: string) => id.replace(/^sha256:/, '');

export class TrustedDocuments {
  readonly mode: NonNullable<TrustedDocumentsOptions['mode']>;
  readonly #byId: Map<string, string>;
  readonly #texts: Set<string>;

  constructor(options: TrustedDocumentsOptions) {
    const { data, error } = optionsSchema.safeParse(options);
    if (!data) {
      throw new TypeError(
        error.issues[0]?.path[0] === 'mode'
          ? 'trustedDocuments.mode must be "strict", "report" or "open".'
          : "trustedDocuments.manifest must be an object of documents by id, or Apollo's persisted-query manifest.",
      );
    }
    const { operations } = data.manifest;
    const entries: [string, string][] = Array.isArray(operations)
      ? operations.map(({ id, body }) => [id, body])
      : Object.entries(data.manifest);
    this.mode = data.mode;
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
