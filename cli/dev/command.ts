import { relative } from 'node:path';
import { renderGraphiql } from '../inbox/graphiql.ts';
import { startInbox } from '../inbox/server.ts';
import { printTraces } from '../inbox/terminal.ts';
import { LOOPBACK } from '../loopback.ts';
import { isGateway } from './ask.ts';
import { openDatabase } from './database.ts';
import { describeLocalTokens, localTokenVariables } from './local-tokens.ts';
import { HELP, type Options, readOptions } from './options.ts';
import { DEMO_QUERY } from './sample-queries.ts';
import { startSite, startWorker } from './servers.ts';
import { readUserSettings, remoteBindingsOf, workerVariables } from './settings.ts';
import { describeCrons, describeGraphiql, describeRequest, printSummary, warning } from './summary.ts';
import { ANY_SCHEMA_QUERY, type Trial, tryGateway } from './trial.ts';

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
async function serve(options: Options, own: Own): Promise<void> {
  const { site, basePath, ports } = options;
  const env = options.env ?? (process.env.CLOUDFLARE_ENV || undefined);
  const settings = await readUserSettings(env);
  // Said first, because they may be why the Worker doesn't start.
  for (const text of settings.warnings) console.warn(warning(text));
  const remote = remoteBindingsOf(settings.worker);
  if (remote.length > 0 && !options.isLocal)
    console.log(
      `${remote.join(', ')} will be reached at Cloudflare, which needs a login. --local goes without.`,
    );
  const gatewayUrl = `http://${LOOPBACK}:${ports.gateway}${basePath}`;
  const ownDsn = settings.local.SENTRY_DSN;

  const opening = openDatabase(options.database, settings);
  // Kept data has to be closed properly, even if Ctrl-C comes while it is being opened.
  if (!options.database.data) await opening;
  own({ stop: async () => (await opening).stop() });
  const database = await opening;
  let trial: Trial | undefined;
  const graphiql = () => renderGraphiql(`${gatewayUrl}/graphql`, trial?.query ?? ANY_SCHEMA_QUERY);
  const slowMs = Number(settings.local.TRACE_SLOW_MS ?? settings.configured.TRACE_SLOW_MS) || undefined;
  const inbox = own(await startInbox({ port: ports.inbox, graphiql, slowMs }));

  const ownOrigins = [ports.inbox, ports.site].flatMap((port) =>
    port ? [`http://${LOOPBACK}:${port}`] : [],
  );
  const variables = workerVariables(settings, {
    dgraphUrl: database.url,
    hasDemoData: database.sampleQueries?.[0] === DEMO_QUERY,
    inboxDsn: inbox.dsn,
    siteDsn: site && process.env.PUBLIC_SENTRY_DSN,
    origins: [...ownOrigins, ...options.origins].flatMap(withBothLocalNames),
  });
  const signIn = options.database.localTokens && localTokenVariables(database.authorization, settings);
  const servers = [
    own(await startWorker(gatewayUrl, settings.worker, { ...variables, ...signIn }, options.isLocal)),
  ];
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
  const hasGateway = await isGateway(health);
  if (hasGateway) trial = await tryGateway(gatewayUrl, database, env);

  const places = {
    Site: ports.site && `http://${LOOPBACK}:${ports.site}`,
    Gateway: hasGateway && `${gatewayUrl}/graphql`,
    Traces: ownDsn ? 'go to your SENTRY_DSN. Unset it to see them here.' : inbox.url,
    DSN: !ownDsn && `${inbox.dsn} sends your front end's spans there too.`,
    GraphiQL: hasGateway && describeGraphiql(inbox.url),
    Dgraph: database.description,
    Crons: describeCrons(gatewayUrl, settings.worker.config.triggers.crons),
    'Sign-in': hasGateway && signIn && describeLocalTokens(database, settings),
  };
  const noGateway =
    `The Worker runs, but no gateway answers at ${gatewayUrl}. ` +
    `Mount one in ${relative('.', settings.worker.config.main ?? 'its "main"')}, and say where with --base-path.`;
  printSummary(places, trial && describeRequest(gatewayUrl, trial), trial ? trial.warning : noGateway);
  printTraces(inbox.traces, inbox.url);
  await Promise.race(servers.map((server) => server.failure));
}

function withBothLocalNames(origin: string): string[] {
  const [, scheme, port] = /^(https?):\/\/(?:localhost|127\.0\.0\.1)(:\d+|)$/.exec(origin) ?? [];
  return scheme ? [LOOPBACK, 'localhost'].map((host) => `${scheme}://${host}${port}`) : [origin];
}
