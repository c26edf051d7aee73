import { styleText } from 'node:util';
import type { GraphQLFormattedError } from 'graphql';
import { renderGraphiql } from '../inbox/graphiql.ts';
import { startInbox } from '../inbox/server.ts';
import { printTraces } from '../inbox/terminal.ts';
import { LOOPBACK } from '../loopback.ts';
import { openDatabase } from './database.ts';
import { HELP, type Options, readOptions } from './options.ts';
import { startSite, startWorker } from './servers.ts';
import { ownDgraphUrl, readUserSettings, workerVariables } from './settings.ts';

type Own = <Part extends { stop(): Promise<void> }>(part: Part) => Part;

export async function dev(args: string[]): Promise<void> {
  const options = await readOptions(args);
  if (!options) return console.log(HELP);

  const parts: { stop(): Promise<void> }[] = [];
  const own: Own = (part) => {
    parts.push(part);
    return part;
  };
  // The handlers stay on: under npm, one Ctrl-C arrives twice.
  const interrupted = new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);
  });
  try {
    await Promise.race([interrupted, serve(options, own)]);
  } finally {
    await Promise.allSettled(parts.map((part) => part.stop()));
  }
  // Whatever was still starting cleans up after itself on exit.
  process.exit();
}

/** Starts everything, and settles only when something fails. */
async function serve({ site, env, basePath, ports }: Options, own: Own): Promise<void> {
  const settings = await readUserSettings(env);
  const gatewayUrl = `http://${LOOPBACK}:${ports.gateway}${basePath}`;
  const ownDsn = settings.local.SENTRY_DSN;

  const database = own(await openDatabase(ownDgraphUrl(settings)));
  const graphiql = () => renderGraphiql(`${gatewayUrl}/graphql`, database.sampleQuery);
  const inbox = own(await startInbox({ port: ports.inbox, graphiql }));
  printTraces(inbox.traces, inbox.url);

  const variables = workerVariables(settings, {
    dgraphUrl: database.url,
    inboxDsn: inbox.dsn,
    siteDsn: site && process.env.PUBLIC_SENTRY_DSN,
    origins: [ports.inbox, ports.site].flatMap((port) =>
      port ? [`http://${LOOPBACK}:${port}`, `http://localhost:${port}`] : [],
    ),
  });
  const servers = [own(startWorker(gatewayUrl, env, variables))];
  if (site && ports.site) {
    const { SENTRY_RELEASE, SENTRY_ENVIRONMENT } = { ...settings.local, ...variables };
    const siteVariables = {
      PUBLIC_GATEWAY_URL: gatewayUrl,
      PUBLIC_SENTRY_DSN: process.env.PUBLIC_SENTRY_DSN || (ownDsn ?? inbox.dsn),
      PUBLIC_TRACE_URL: ownDsn ? process.env.PUBLIC_TRACE_URL : `${inbox.url}/traces/`,
      SENTRY_RELEASE,
      SENTRY_ENVIRONMENT,
    };
    servers.push(own(startSite(site, ports.site, siteVariables)));
  }
  const [health] = await Promise.all(servers.map((server) => server.ready()));
  await refuseWrongSettings(health);

  printSummary(`${gatewayUrl}/graphql`, database.sampleQuery, {
    Site: ports.site && `http://${LOOPBACK}:${ports.site}`,
    Gateway: `${gatewayUrl}/graphql`,
    Traces: ownDsn ? 'go to your SENTRY_DSN. Unset it to see them here.' : inbox.url,
    GraphiQL: `${inbox.url}/graphiql`,
    Dgraph: database.description,
  });
  await Promise.race(servers.map((server) => server.failure));
}

/** The gateway checks its own settings, and names the wrong ones in every reply. */
async function refuseWrongSettings(reply?: Response): Promise<void> {
  const body = await reply?.json().catch(() => undefined);
  const error = (body as { errors?: GraphQLFormattedError[] } | undefined)?.errors?.[0];
  if (error?.extensions?.code === 'INVALID_SETTINGS') throw new Error(error.message);
}

function printSummary(endpoint: string, query: string, places: Record<string, string | 0 | undefined>): void {
  const lines = Object.entries(places).flatMap(([name, text]) =>
    text ? [`  ${styleText('bold', name.padEnd(10))}${text.replaceAll('\n', `\n${' '.repeat(12)}`)}`] : [],
  );
  console.log(`
${lines.join('\n')}

Try:
  curl ${endpoint} -H 'content-type: application/json' \\
    -d '${JSON.stringify({ query })}'

Ctrl-C stops everything.`);
}
