import { readAuthorization } from '../../src/internal.ts';
import { findDgraphBinary, howToGetDgraph } from '../dgraph/cluster.ts';
import { findSchemaFile } from '../schema-file.ts';
import { startStandIn } from '../stand-in/server.ts';
import { Contents } from './contents.ts';
import { loadDgraph } from './loaded-dgraph.ts';
import type { DatabaseOptions } from './options.ts';
import type { Database } from './running-database.ts';
import { DEMO_QUERY } from './sample-queries.ts';
import { ownDgraphUrl, type UserSettings } from './settings.ts';
import { startDgraph } from './started-dgraph.ts';

const HOW_TO_GET_DGRAPH = howToGetDgraph('use --load');

export async function openDatabase(options: DatabaseOptions, settings: UserSettings): Promise<Database> {
  const schemaPath = options.demo ? undefined : (options.schema ?? findSchemaFile());
  const fill = async (open: (contents: Contents) => Promise<Database>): Promise<Database> => {
    const contents = new Contents({ ...options, schema: schemaPath });
    const { schema, authorization } = contents;
    const tokenHeader = schema && readAuthorization(schema.text).tokenHeader;
    return { ...(await open(contents)), schemaPath, tokenHeader, authorization };
  };

  if (options.load) {
    if (!schemaPath && !options.demo) {
      throw new Error('--load needs a schema, and there is no schema.graphql. Give --schema or --demo.');
    }
    return fill((contents) => loadDgraph(contents, options, settings));
  }

  const { schema, seed, data, lambdaUrl, port, demo, localTokens } = options;
  const forOurs = firstGiven({ data, 'lambda-url': lambdaUrl, 'dgraph-port': port });
  const needsDgraph = forOurs ?? firstGiven({ schema, seed });
  const flag = needsDgraph ?? firstGiven({ demo, 'local-tokens': localTokens });
  if (flag && settings.local.DGRAPH_URL) {
    throw new Error(
      `--${flag} is for a Dgraph that this command starts, and by itself it never changes the one at DGRAPH_URL. ` +
        `${forOurs ? 'Leave' : 'Add --load to allow that, leave'} out --${flag}, ` +
        'or unset DGRAPH_URL in the shell, .dev.vars and .env.',
    );
  }
  // A flag outranks the wrangler configuration, whose address may be that of a deployment.
  const ownUrl = flag ? undefined : ownDgraphUrl(settings);
  if (ownUrl) return describeOwn(ownUrl, schemaPath);

  const binary = findDgraphBinary();
  if (binary) return fill((contents) => startDgraph(binary, contents, options));
  if (needsDgraph) throw new Error(`--${needsDgraph} needs Dgraph. ${HOW_TO_GET_DGRAPH}`);

  const standIn = await startStandIn();
  const description =
    `${standIn.url} is a stand-in with demo data, not Dgraph${schemaPath ? `, so ${schemaPath} is not loaded` : ''}.\n` +
    HOW_TO_GET_DGRAPH;
  return { ...standIn, description, sampleQueries: [DEMO_QUERY] };
}

function firstGiven(flags: Record<string, unknown>): string | undefined {
  return Object.keys(flags).find((name) => flags[name]);
}

function describeOwn(urls: string, schemaPath: string | undefined): Database {
  // Only the origins are shown, in case a URL holds a credential.
  const origins = urls.split(',').map((url) => URL.parse(url.trim())?.origin ?? 'an invalid URL');
  const unused = schemaPath ? `, and ${schemaPath} is not loaded without --load` : '';
  return {
    description: `${origins.join(', ')}, from DGRAPH_URL. Nothing is set up in it${unused}.`,
    async stop() {},
  };
}
