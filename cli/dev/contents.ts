import { isDeepStrictEqual } from 'node:util';
import { parseSchema, type SchemaModel } from '../../src/internal.ts';
import { type Authorization, findAuthorization, type SchemaFile, withPublicKey } from '../authorization.ts';
import { demoSchema, demoSchemaWithResolver, seedDemo } from '../dgraph/demo.ts';
import { openLocalKey } from '../token/local-key.ts';
import type { DatabaseOptions } from './options.ts';
import { DEMO_QUERY, findSampleQueries } from './sample-queries.ts';
import { type Access, followSchema, loadSchema, readSchemaFile } from './schema.ts';
import { readSeed, runSeed, type SeedMutation } from './seed.ts';

/** What `dev` puts into a Dgraph. Its files are read at once, so that a bad one stops the command early. */
export class Contents {
  /** Absent for the demo schema. */
  readonly schema: SchemaFile | undefined;
  /** Only for hints, so it is absent if the schema can't be parsed here. */
  readonly model: SchemaModel | undefined;
  /** Read only for local tokens. Otherwise the line is Dgraph's to judge. */
  readonly authorization: Authorization | undefined;
  readonly #seed: SeedMutation[] | undefined;
  readonly #localKey: string | undefined;

  constructor({ schema, seed, localTokens }: DatabaseOptions) {
    this.schema = schema ? readSchemaFile(schema) : undefined;
    this.model = this.schema && modelOf(this.schema);
    this.authorization = this.schema && localTokens ? findAuthorization(this.schema) : undefined;
    this.#seed = seed ? readSeed(seed) : undefined;
    this.#localKey = localTokens ? openLocalKey().publicKey : undefined;
  }

  get description(): string {
    return this.schema ? `${this.schema.path}, which is loaded again when it changes` : 'demo data';
  }

  /** Only new data is seeded. */
  async load(url: string, isNew: boolean, access: Access = {}): Promise<void> {
    const demo = (text: string) => this.#withKey({ path: 'the demo schema', text });
    const file = this.schema ? this.#withKey(this.schema) : demo(demoSchemaWithResolver);
    await loadSchema(url, file, access).catch((error: Error) => {
      // A Dgraph that somebody else started may have no lambda-url.
      if (this.schema || !error.message.includes('lambda-url')) throw error;
      return loadSchema(url, demo(demoSchema), access);
    });
    if (isNew && !this.schema) await seedDemo(url, access.headers);
    if (isNew && this.#seed) await runSeed(url, file.text, this.#seed, access);
  }

  /** Loads the schema after each change, until the signal. `admit` runs before each load, and may refuse it. */
  follow(url: string, signal: AbortSignal, admit?: () => Promise<Access>): void {
    if (!this.schema) return;
    const load = async (file: SchemaFile) => {
      await loadSchema(url, this.#withKey(file), await admit?.());
      if (this.#localKey && !isSameForGateway(findAuthorization(file), this.authorization)) {
        console.warn('The Header or Audience has changed. Start dev again, so that the gateway follows.');
      }
    };
    void followSchema(this.schema, load, signal);
  }

  async sampleQueries(url: string, { headers }: Access = {}): Promise<string[]> {
    return this.schema ? findSampleQueries(`${url}/graphql`, headers, this.model) : [DEMO_QUERY];
  }

  #withKey(file: SchemaFile): SchemaFile {
    return this.#localKey ? withPublicKey(file, this.#localKey) : file;
  }
}

function modelOf({ text }: SchemaFile): SchemaModel | undefined {
  try {
    return parseSchema(text);
  } catch {
    return undefined;
  }
}

function isSameForGateway(a: Authorization | undefined, b: Authorization | undefined): boolean {
  return a?.header === b?.header && isDeepStrictEqual(a?.audience, b?.audience);
}
