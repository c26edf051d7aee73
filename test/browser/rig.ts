import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { demoSchemaWithResolver, seedDemo } from '../../cli/dgraph/demo.ts';
import { renderGraphiql } from '../../cli/inbox/graphiql.ts';
import { startInbox } from '../../cli/inbox/server.ts';
import { toWaterfall } from '../../cli/inbox/waterfall.ts';
import { startStandIn } from '../../cli/stand-in/server.ts';
import { startGateway } from '../support/gateway.ts';
import { closedUrl } from '../support/server.ts';
import { launchChromium } from './chromium.ts';
import { serveSite } from './site.ts';

const binary = findDgraphBinary();
export const DATABASE = binary ? 'a real Dgraph' : 'the stand-in';

export const outline = (trace) =>
  toWaterfall(trace).rows.map(({ span, depth }) => `${depth} ${span.tier} ${span.op}`);

/** A site, the gateway, a database, the inbox and Chromium, which all stop with the suite. */
export function useRig() {
  const stops = [];
  afterAll(async () => {
    for (const stop of stops.reverse()) await stop();
  });
  async function own(starting) {
    const part = await starting;
    stops.push(() => (part.stop ? part.stop() : part.close()));
    return part;
  }

  /** Not the Dgraph that other files share, since a page shows all its stars. */
  async function startDatabase() {
    if (!binary) return (await own(startStandIn())).url;
    const [{ url }] = (
      await own(startCluster({ binary, alphaFlags: [`--graphql=lambda-url=${await closedUrl()}`] }))
    ).alphas;
    await applySchema(url, demoSchemaWithResolver);
    await seedDemo(url);
    return url;
  }

  return {
    makeProject() {
      const project = mkdtempSync(join(tmpdir(), 'dgraph-edge-site-'));
      stops.push(() => rmSync(project, { recursive: true, force: true }));
      symlinkSync(join(import.meta.dirname, '../../node_modules'), join(project, 'node_modules'));
      return project;
    },

    /** Serves what is later built into `folder`/dist. */
    async start(folder, settings = {}) {
      const graphiql = () =>
        renderGraphiql(`${gateway.url}/graphql`, 'query Vega { getStar(name: "Vega") { name } }');
      const inbox = await own(startInbox({ graphiql }));
      // The site has a Sentry project of its own, which the tunnel must be told of.
      const site = { ...(await own(serveSite(folder))), dsn: inbox.dsn.replace(/1$/, '2') };
      const gateway = await own(
        startGateway({
          DGRAPH_URL: await startDatabase(),
          SENTRY_DSN: inbox.dsn,
          SENTRY_TRACES_SAMPLE_RATE: '0',
          TUNNEL_DSNS: site.dsn,
          CORS_ORIGINS: `${site.url},${inbox.url}`,
          LOG_REQUESTS: 'false',
          ...settings,
        }),
      );
      return { inbox, site, gateway, browser: await own(launchChromium()) };
    },
  };
}
