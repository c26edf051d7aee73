import { readAuthorization } from '../../src/graphql/schema/authorization.ts';
import { applySchema } from '../dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../dgraph/cluster.ts';
import { demoSchema, seedDemo } from '../dgraph/demo.ts';
import { findSchemaFile } from '../schema-file.ts';
import { startStandIn } from '../stand-in/server.ts';
import { openDataFolder } from './data-folder.ts';
import type { DatabaseOptions } from './options.ts';
import { findSampleQueries } from './sample-queries.ts';
import { followSchema, loadSchema, readSchemaFile } from './schema.ts';
import { readSeed, runSeed } from './seed.ts';
import { ownDgraphUrl, type UserSettings } from './settings.ts';

const DEMO_QUERY = 'query Stars { queryStar(first: 3) { name distanceKm constellation { name } } }';

const HOW_TO_GET_DGRAPH =
  'Get it from https://github.com/dgraph-io/dgraph/releases (v25.3.8 or later),\n' +
  'then put dgraph on PATH, or name the file in DGRAPH_BIN.';

export interface Database {
  /** Set only when the database was started here. */
  url?: string;
  description: string;
  /** Reads that suit its schema, where we may ask for that. */
  sampleQueries?: string[];
  /** Where its schema wants a user's token. */
  tokenHeader?: string;
  stop(): Promise<void>;
}

export async function openDatabase(options: DatabaseOptions, settings: UserSettings): Promise<Database> {
  const flag = (['schema', 'seed', 'data', 'demo'] as const).find((name) => options[name]);
  const schemaPath = options.demo ? undefined : (options.schema ?? findSchemaFile());
  if (flag && settings.local.DGRAPH_URL) {
    throw new Error(
      `--${flag} is for a Dgraph that this command starts, and it never changes the one at DGRAPH_URL. ` +
        `Leave out --${flag}, or unset DGRAPH_URL in the shell, .dev.vars and .env.`,
    );
  }
  // A flag outranks the wrangler configuration, whose address may be that of a deployment.
  const ownUrl = flag ? undefined : ownDgraphUrl(settings);
  if (ownUrl) return describeOwn(ownUrl, schemaPath);

  const binary = findDgraphBinary();
  if (binary) return startDgraph(binary, { ...options, schema: schemaPath });
  if (flag && flag !== 'demo') throw new Error(`--${flag} needs Dgraph. ${HOW_TO_GET_DGRAPH}`);

  const standIn = await startStandIn();
  const description =
    `${standIn.url} is a stand-in with demo data, not Dgraph${schemaPath ? `, so ${schemaPath} is not loaded` : ''}.\n` +
    HOW_TO_GET_DGRAPH;
  return { ...standIn, description, sampleQueries: [DEMO_QUERY] };
}

function describeOwn(urls: string, schemaPath: string | undefined): Database {
  // Only the origins are shown, in case a URL holds a credential.
  const origins = urls.split(',').map((url) => URL.parse(url.trim())?.origin ?? 'an invalid URL');
  const unused = schemaPath ? `, and ${schemaPath} is not loaded` : '';
  return {
    description: `${origins.join(', ')}, from DGRAPH_URL. Nothing is set up in it${unused}.`,
    async stop() {},
  };
}

async function startDgraph(binary: string, options: DatabaseOptions): Promise<Database> {
  const schema = options.schema ? readSchemaFile(options.schema) : undefined;
  const seed = options.seed ? readSeed(options.seed) : undefined;
  const kept = options.data ? openDataFolder(options.data) : undefined;

  console.log('Starting Dgraph…');
  const cluster = await startCluster({ binary, folder: kept?.cluster });
  const url = String(cluster.alphas[0]?.url);
  const following = new AbortController();
  const stop = () => {
    following.abort();
    return cluster.stop();
  };
  try {
    await (schema ? loadSchema(url, schema) : applySchema(url, demoSchema));
    const isNew = kept?.isNew ?? true;
    if (isNew && !schema) await seedDemo(url);
    if (isNew && seed) await runSeed(url, schema?.text ?? demoSchema, seed);
    kept?.markSeeded();
    if (schema) void followSchema(url, schema, following.signal);

    const contents = schema ? `${schema.path}, which is loaded again when it changes` : 'demo data';
    const lifetime = kept ? `kept in ${options.data}` : 'deleted when you stop';
    const unused = seed && !isNew ? ` That is not new, so ${options.seed} was not run.` : '';
    return {
      url,
      description: `${url} is Dgraph ${cluster.version} with ${contents}.\nIts data is ${lifetime}.${unused}`,
      tokenHeader: schema && readAuthorization(schema.text).tokenHeader,
      sampleQueries: schema ? await findSampleQueries(`${url}/graphql`) : [DEMO_QUERY],
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
