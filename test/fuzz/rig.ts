import { buildClientSchema, getIntrospectionQuery, type IntrospectionQuery } from 'graphql';
import { applySchema, callGraphql } from '../../cli/dgraph/admin.ts';
import { startCluster } from '../../cli/dgraph/cluster.ts';
import { dgraphsApi, differencesOf, generatedSchemaAt, ourApi } from '../schema/api.ts';
import { runBundle } from '../support/workerd.ts';
import { AUTHORIZATION } from './callers.ts';
import { readerOf } from './reading.ts';
import { teachScalars } from './requests/validity.ts';
import { BLOG } from './schemas/blog.ts';
import type { Subject } from './schemas/subject.ts';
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
    const hider = await start(startSchemaHider(alphaUrl));
    const settings = {
      DGRAPH_URL: alphaUrl,
      SENTRY_DSN: sentry.dsn,
      SENTRY_TRACES_SAMPLE_RATE: '0.02',
      LOG_REQUESTS: 'false',
      DGRAPH_TIMEOUT_MS: '60000',
    };
    const unknown = await start(runBundle(bundle, { ...settings, DGRAPH_URL: hider.url, SENTRY_DSN: '' }));
    const textOf = (subjects: Subject[]) =>
      [...subjects.map(({ sdl }) => sdl), AUTHORIZATION].join('\n').replaceAll('RESOLVERS', resolvers.url);

    /** A gateway that is already running would go on with the last schema for a while. */
    async function serve(subjects: Subject[]) {
      const sdl = textOf(subjects);
      await applySchema(alphaUrl, sdl);
      const api = await callGraphql<IntrospectionQuery>(`${alphaUrl}/graphql`, getIntrospectionQuery(), {});
      // Dgraph's API breaks some of the specification's rules for schemas.
      const schema = teachScalars(buildClientSchema(api, { assumeValid: true }));
      const gateways = { known: await start(runBundle(bundle, settings)), unknown };
      const apiDifferences = differencesOf(ourApi(sdl), dgraphsApi(await generatedSchemaAt(alphaUrl)));
      return { subjects, schema, apiDifferences, gateways, read: readerOf(sdl, settings) };
    }

    const rig = {
      ...(await serve([BLOG])),
      version: cluster.version,
      alphaUrl,
      resolvers,
      sentry,
      textOf,
      /** Replaces the schema with these, side by side. */
      async load(subjects: Subject[]): Promise<void> {
        const { known } = rig.gateways;
        running.splice(running.indexOf(known), 1);
        await known.stop();
        Object.assign(rig, await serve(subjects));
      },
      stop,
    };
    return rig;
  } catch (error) {
    await stop();
    throw error;
  }
}
