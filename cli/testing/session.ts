import { z } from 'zod';
import type { Authorization } from '../authorization.ts';
import { isGateway, UNSAMPLED } from '../dev/ask.ts';
import { Contents } from '../dev/contents.ts';
import { readBasePath } from '../dev/options.ts';
import { startInbox } from '../inbox/server.ts';
import { findSchemaFile } from '../schema-file.ts';
import { signLocally } from '../token/local-key.ts';
import { writePayload } from '../token/payload.ts';
import { requireWranglerConfig } from '../wrangler-config.ts';
import { chooseDatabase, type TestDatabase } from './database.ts';
import { printFailures } from './failures.ts';
import { reachableOrigins, testVariables, withLocalBindings } from './isolation.ts';
import { buildWorker, TestWorker } from './worker.ts';

const Options = z.strictObject({
  schema: z.string().min(1).optional(),
  seed: z.string().min(1).optional(),
  vars: z
    .record(z.string(), z.json())
    .refine((vars) => !('DGRAPH_URL' in vars), 'A test has its own Dgraph. To choose it, set DGRAPH_TEST_URL')
    .default({}),
  basePath: z.string().default('').transform(readBasePath),
});
const User = z.strictObject({
  sub: z.string().min(1),
  claims: z.record(z.string().regex(/^[^=]+$/), z.json()).default({}),
});

interface Running {
  database: TestDatabase;
  worker: TestWorker;
  authorization: Authorization | undefined;
}

/** One test gateway, inside its host. */
export class Session {
  readonly #interruption = new AbortController();
  readonly #parts: { stop(): Promise<void> }[] = [];
  #running!: Running;

  /** Resolves to the path of the GraphQL endpoint. */
  async start(options: unknown): Promise<string> {
    const { schema = findSchemaFile(), seed, vars, basePath } = parse(Options, options, 'startGateway');
    const configPath = requireWranglerConfig();
    const openDatabase = chooseDatabase();
    const contents = new Contents({ schema, seed, localTokens: true });
    const { authorization } = contents;

    const { signal } = this.#interruption;
    const opening = openDatabase(contents, signal).then((database) => this.#own(database));
    const building = buildWorker(configPath, signal);
    // Both must end, or the one that is left could no longer be undone.
    await Promise.allSettled([opening, building]);
    const [{ bundle, config }, database] = [await building, await opening];
    const inbox = this.#own(await startInbox());
    printFailures(inbox.traces, bundle);

    const variables = testVariables(config, vars, {
      dgraphUrl: database.url,
      hasDemoData: !schema,
      inboxDsn: inbox.dsn,
      authorization,
    });
    const reachable = reachableOrigins(database.url, [inbox.url, ...Object.values(vars)]);
    const worker = this.#own(new TestWorker(bundle, withLocalBindings(config, variables), reachable));
    await worker.start();
    // This throws what is wrong with the settings.
    await isGateway(
      await fetch(`${worker.origin}${basePath}/health`, { headers: UNSAMPLED, redirect: 'manual' }),
    );
    this.#running = { database, worker, authorization };
    return `${basePath}/graphql`;
  }

  async prepareRequest(
    user: unknown,
  ): Promise<{ origin: string; signIn?: { header: string; token: string } }> {
    const { database, worker, authorization } = this.#running;
    await database.requireOurs();
    if (user === undefined) return { origin: worker.origin };
    const { sub, claims } = parse(User, user, 'as');
    const given = Object.entries(claims).map(([name, value]) => `${name}:=${JSON.stringify(value)}`);
    const payload = writePayload(
      { subject: sub, claims: given, topClaims: [], expiresIn: '1d' },
      authorization,
    );
    const signIn = { header: authorization?.header ?? 'authorization', token: await signLocally(payload) };
    return { origin: worker.origin, signIn };
  }

  async scheduled(cron: unknown): Promise<void> {
    const { database, worker } = this.#running;
    await database.requireOurs();
    await worker.scheduled(parse(z.string().optional(), cron, 'scheduled'));
  }

  async reset(): Promise<void> {
    const { database, worker } = this.#running;
    await database.requireOurs();
    // First, so that nothing that the Worker does in the background writes to the new data.
    await worker.stop();
    await Promise.all([database.reset(), worker.start()]);
  }

  /** Gives up waiting for other tests. */
  interrupt(): void {
    this.#interruption.abort();
  }

  async stop(): Promise<void> {
    for (const part of this.#parts.splice(0).reverse()) await part.stop().catch(console.error);
  }

  #own<Part extends { stop(): Promise<void> }>(part: Part): Part {
    this.#parts.push(part);
    return part;
  }
}

function parse<Shape extends z.ZodType>(shape: Shape, given: unknown, taker: string): z.output<Shape> {
  const { success, data, error } = shape.safeParse(given);
  if (success) return data;
  throw new Error(`${taker}() can't take this:\n${z.prettifyError(error)}`);
}
