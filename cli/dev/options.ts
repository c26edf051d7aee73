import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { httpUrl } from '../../src/internal.ts';
import { alphaPortsFor } from '../dgraph/cluster.ts';
import { isPortFree } from '../loopback.ts';
import { findFreePort } from '../ports.ts';

export const HELP = `Usage: dgraph-edge dev [options]

Runs this project's Worker under wrangler dev, or under Vite with Cloudflare's plugin,
with a local inbox that shows each trace.

Options:
  --schema <file>       Load this schema, and again when it changes (default: schema.graphql, if it exists)
  --seed <file>         Run the mutations in this file when the data is new
  --data <folder>       Keep the data in this folder between runs
  --demo                Load the demo schema, although there is a schema.graphql
  --load                Load the schema and seed into the Dgraph at DGRAPH_URL, such as a local container.
                        It must be empty, or hold a schema that this command loaded
  --local-tokens        Accept the tokens of "dgraph-edge token" in place of your sign-in provider's
  --lambda-url <url>    The lambda server for the Dgraph that this command starts
  --origin <origin>     Admit a front end that you run yourself, such as http://localhost:5173. May be repeated
  --site <folder>       Also run the Astro site in this folder, wired to the gateway
  --env <name>          Use this environment of the wrangler configuration
  --local               Turn off the remote bindings, which need a login to Cloudflare
  --base-path <path>    Where the gateway is mounted in your Worker, such as /db
  --port <port>         The gateway's port (default 8787)
  --inbox-port <port>   The port of the inbox and GraphiQL (default 8788)
  --site-port <port>    The site's port (default 4321)
  --dgraph-port <port>  The HTTP port of the Dgraph that this command starts (default: any free port)
  -h, --help            Show this help

Port 0 takes any free port. Everything listens on 127.0.0.1 only.

The database is the first of these that exists:
  DGRAPH_URL                      Yours. Nothing is set up in it without --load
  DGRAPH_BIN, or dgraph on PATH   A Dgraph started for you, with your schema or else demo data
  otherwise                       A stand-in with demo data

Settings come from the environment, then .dev.vars, then the wrangler configuration.`;

export interface DatabaseOptions {
  schema?: string;
  seed?: string;
  data?: string;
  demo?: boolean;
  load?: boolean;
  localTokens?: boolean;
  lambdaUrl?: string;
  /** Dgraph's HTTP port. */
  port?: number;
}

export interface Options {
  database: DatabaseOptions;
  /** Of front ends that run elsewhere. */
  origins: string[];
  site?: string;
  env?: string;
  /** Whether remote bindings are off. */
  isLocal: boolean;
  /** Empty, or with a leading slash and no trailing one. */
  basePath: string;
  ports: { gateway: number; inbox: number; site?: number };
}

/** Resolves to nothing when help was asked for. */
export async function readOptions(args: string[]): Promise<Options | undefined> {
  const { values } = parseArgs({
    args,
    options: {
      schema: { type: 'string' },
      seed: { type: 'string' },
      data: { type: 'string' },
      demo: { type: 'boolean' },
      load: { type: 'boolean' },
      'local-tokens': { type: 'boolean' },
      'lambda-url': { type: 'string' },
      'dgraph-port': { type: 'string' },
      origin: { type: 'string', multiple: true, default: [] },
      site: { type: 'string' },
      env: { type: 'string' },
      local: { type: 'boolean', default: false },
      'base-path': { type: 'string', default: '' },
      port: { type: 'string', default: '8787' },
      'inbox-port': { type: 'string', default: '8788' },
      'site-port': { type: 'string', default: '4321' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help) return undefined;

  const { schema, seed, data, demo, load, 'local-tokens': localTokens } = values;
  const empty = (['schema', 'seed', 'data'] as const).find((flag) => values[flag] === '');
  if (empty) throw new Error(`--${empty} needs a path.`);
  if (demo && schema) throw new Error('--demo and --schema each choose the schema. Give one of them.');
  const forOurs = (['data', 'lambda-url', 'dgraph-port'] as const).find((flag) => values[flag] !== undefined);
  if (load && forOurs) {
    throw new Error(`--${forOurs} is for a Dgraph that this command starts, and with --load it starts none.`);
  }
  const lambdaUrl = readLambdaUrl(values['lambda-url']);
  const origins = values.origin.flatMap((list) => list.split(',')).map(readOrigin);

  const site = values.site === undefined ? undefined : resolve(values.site);
  if (site && !statSync(site, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error(`--site names ${site}, which is not a folder.`);
  }

  const dgraphPort = await readDgraphPort(values['dgraph-port']);
  const dgraphPorts = dgraphPort ? alphaPortsFor(dgraphPort) : [];
  const taken = new Map(dgraphPorts.map((port) => [port, 'dgraph-port']));
  const claim = async (flag: 'port' | 'inbox-port' | 'site-port'): Promise<number> => {
    const text = values[flag];
    if (!/^\d+$/.test(text) || Number(text) > 65_535) {
      throw new Error(`--${flag} must be a number from 0 to 65535, not ${JSON.stringify(text)}.`);
    }
    const port = Number(text) || (await findFreePort());
    if (taken.has(port)) {
      if (Number(text) === 0) return claim(flag);
      throw new Error(`--${taken.get(port)} and --${flag} both need the port ${port}. Give each its own.`);
    }
    if (!(await isPortFree(port))) {
      throw new Error(
        `Port ${port} is not available. Stop what is using it, or choose another with --${flag}.`,
      );
    }
    taken.set(port, flag);
    return port;
  };
  const ports = {
    gateway: await claim('port'),
    inbox: await claim('inbox-port'),
    site: site ? await claim('site-port') : undefined,
  };
  const basePath = readBasePath(values['base-path']);
  const database = { schema, seed, data, demo, load, localTokens, lambdaUrl, port: dgraphPort };
  return { database, origins, site, env: values.env, isLocal: values.local, basePath, ports };
}

export function readBasePath(text: string): string {
  return text.replace(/^\/*/, '/').replace(/\/$/, '');
}

/** Dgraph moves all its ports together, so it also needs those 1000 below and above this one. */
async function readDgraphPort(text = '0'): Promise<number | undefined> {
  if (text === '0') return undefined;
  const ports = alphaPortsFor(Number(text));
  if (!/^\d+$/.test(text) || ports.some((port) => port < 1024 || port > 65_535)) {
    throw new Error(`--dgraph-port must be 0, or a number from 2024 to 64535, not ${JSON.stringify(text)}.`);
  }
  for (const port of ports) {
    if (await isPortFree(port)) continue;
    throw new Error(
      `Port ${port} is not available, and --dgraph-port ${text} needs ${ports.join(', ')}. ` +
        'Stop what is using it, or choose another.',
    );
  }
  return Number(text);
}

function readLambdaUrl(text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  const href = httpUrl(text)?.href;
  // To Dgraph, a semicolon would begin another option.
  if (href && !href.includes(';')) return href;
  throw new Error(
    '--lambda-url must be an http(s) address without a login or a semicolon, such as http://127.0.0.1:8686/graphql-worker.',
  );
}

/** Also takes the address of a page, as copied from the browser. */
function readOrigin(text: string): string {
  const url = URL.parse(text);
  if (url?.host) return `${url.protocol}//${url.host}`;
  throw new Error(`--origin must be an address such as http://localhost:5173, not ${JSON.stringify(text)}.`);
}
