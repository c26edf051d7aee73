import { applySchema } from '../dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../dgraph/cluster.ts';
import { demoSchema, seedDemo } from '../dgraph/demo.ts';
import { startStandIn } from '../stand-in/server.ts';

const DEMO_QUERY = 'query Stars { queryStar(first: 3) { name distanceKm constellation { name } } }';

export interface Database {
  /** Set only when the database was started here. */
  url?: string;
  description: string;
  sampleQuery: string;
  stop(): Promise<void>;
}

export async function openDatabase(ownUrl?: string): Promise<Database> {
  if (ownUrl) {
    // Only the origins are shown, in case a URL holds a credential.
    const origins = ownUrl.split(',').map((url) => URL.parse(url.trim())?.origin ?? 'an invalid URL');
    return {
      description: `${origins.join(', ')}, from DGRAPH_URL. Nothing is set up in it.`,
      sampleQuery: 'query Fields { __schema { queryType { fields { name } } } }',
      async stop() {},
    };
  }

  const binary = findDgraphBinary();
  if (!binary) {
    const standIn = await startStandIn();
    const description =
      `${standIn.url} is a stand-in with demo data, not Dgraph.\n` +
      'For a real one, put dgraph on PATH, or set DGRAPH_BIN or DGRAPH_URL.';
    return { ...standIn, description, sampleQuery: DEMO_QUERY };
  }

  console.log('Starting Dgraph…');
  const { alphas, version, stop } = await startCluster({ binary });
  const url = String(alphas[0]?.url);
  try {
    await applySchema(url, demoSchema);
    await seedDemo(url);
  } catch (error) {
    await stop();
    throw error;
  }
  const description = `${url} is Dgraph ${version} with demo data, deleted when you stop.`;
  return { url, description, sampleQuery: DEMO_QUERY, stop };
}
