import { buildClientSchema, getIntrospectionQuery, type IntrospectionQuery } from 'graphql';
import { applySchema, callGraphql } from '../../cli/dgraph/admin.ts';
import { startCluster } from '../../cli/dgraph/cluster.ts';
import { runBundle } from '../support/workerd.ts';
import { schemaFor } from './schema.ts';
import { startIssueSink, startResolvers, startSchemaHider } from './servers.ts';

export type Rig = Awaited<ReturnType<typeof startRig>>;

/** A Dgraph of its own with the application behind it, and two gateways: one knows the schema, one has to guess. */
export async function startRig(binary: string, bundle: string) {
  const running: { stop(): unknown }[] = [];
  const stop = () => Promise.all(running.map((part) => part.stop()));
  async function start<Part extends { stop(): unknown }>(starting: Promise<Part>): Promise<Part> {
    running.push(await starting);
    return starting;
  }

  try {
    const resolvers = await start(startResolvers());
    const sentry = await start(startIssueSink());
    const alphaFlags = [`--graphql=lambda-url=${resolvers.url}/lambda`];
    const cluster = await start(startCluster({ binary, alphaFlags }));
    const alphaUrl = cluster.alphas[0]?.url as string;
    await applySchema(alphaUrl, schemaFor(resolvers.url));
    const schema = buildClientSchema(
      await callGraphql<IntrospectionQuery>(`${alphaUrl}/graphql`, getIntrospectionQuery(), {}),
    );

    const settings = {
      SENTRY_DSN: sentry.dsn,
      SENTRY_TRACES_SAMPLE_RATE: '0.02',
      LOG_REQUESTS: 'false',
      DGRAPH_TIMEOUT_MS: '60000',
    };
    const hider = await start(startSchemaHider(alphaUrl));
    const gateways = {
      known: await start(runBundle(bundle, { ...settings, DGRAPH_URL: alphaUrl })),
      unknown: await start(runBundle(bundle, { ...settings, DGRAPH_URL: hider.url, SENTRY_DSN: '' })),
    };
    return { version: cluster.version, alphaUrl, schema, gateways, resolvers, sentry, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
