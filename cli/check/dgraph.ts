import {
  AclSession,
  AlphaPool,
  type Call,
  DgraphFailure,
  Invocation,
  NO_SCHEMA,
  Probes,
  parseSettings,
  type Rights,
  readRights,
  SchemaReader,
  type Settings,
  settingsIn,
  Upstream,
} from '../../src/internal.ts';
import type { Destination } from '../schema-change/examine.ts';
import { type Finding, finding } from './finding.ts';
import { examineRights } from './rights.ts';
import type { SchemaText } from './schema-source.ts';

/** It mends an injection of DQL through the `regexp` filter (CVE-2026-63637). */
const OLDEST_SAFE_VERSION = '25.3.8';
const CREDENTIALS = [
  'DGRAPH_USER',
  'DGRAPH_PASSWORD',
  'DGRAPH_NAMESPACE',
  'DGRAPH_HEADERS',
  'DGRAPH_TIMEOUT_MS',
];
const ACCESS_REMEDY =
  'Check the address. If Dgraph wants a login or headers, set DGRAPH_USER and DGRAPH_PASSWORD, or DGRAPH_HEADERS, in this shell.';

export interface RunningDgraph {
  text?: SchemaText;
  /** The Alpha to ask about a change of the schema. Absent if none could be reached. */
  destination?: Destination;
  findings: Finding[];
}

/** Only the shell's credentials are sent, since those of an environment may be meant for another address. */
export function dgraphSettings(address: string, shell: NodeJS.ProcessEnv): Settings {
  const credentials = Object.fromEntries(CREDENTIALS.map((name) => [name, shell[name]]));
  const { settings, problems } = parseSettings(settingsIn({ ...credentials, DGRAPH_URL: address }), false);
  if (problems.length > 0) throw new Error(`${problems.join('; ').replace('DGRAPH_URL', '--dgraph')}.`);
  return settings;
}

/** Asks each Alpha as the Worker would. It only reads, and follows no redirect. `sdl` serves if Dgraph hides its own. */
export async function examineDgraph(settings: Settings, sdl?: string): Promise<RunningDgraph> {
  const alphas = await Promise.all(settings.DGRAPH_URL.map((url) => examineAlpha(url, settings, sdl)));
  return {
    ...(alphas.find(({ text }) => text) ?? alphas.find(({ destination }) => destination)),
    findings: alphas.flatMap(({ findings }) => findings),
  };
}

async function examineAlpha(url: string, all: Settings, sdl?: string): Promise<RunningDgraph> {
  const settings = { ...all, DGRAPH_URL: [url] };
  const timeoutMs = settings.DGRAPH_TIMEOUT_MS;
  const call = { env: {}, invocation: new Invocation(), waitUntil: () => {} } as unknown as Call;
  const upstream = new Upstream(settings);
  const acl = settings.DGRAPH_USER ? new AclSession(settings, upstream, () => [url]) : undefined;
  const unreachable = (message: string) => ({
    findings: [finding('dgraph_unreachable', url, message, ACCESS_REMEDY)],
  });

  let reply: { data?: unknown; errors?: unknown; extensions?: { tracing?: unknown } };
  try {
    const request = { body: { query: '{ __typename }' }, accessToken: await acl?.token(call), timeoutMs };
    reply = await upstream.ask(call, `${url}/graphql`, request);
  } catch (error) {
    if (!(error instanceof DgraphFailure)) throw error;
    return unreachable(error.explanation);
  }
  if (!reply.data && !reply.errors) return unreachable('What answers there is not a GraphQL server.');

  const health = await upstream.ask(call, `${url}/health`, { timeoutMs }).catch(() => undefined);
  const findings = versionFindings(url, Array.isArray(health) ? health[0]?.version : undefined);
  if (!reply.extensions?.tracing) {
    const message = 'Dgraph sends no timings, so traces will not show the phases inside it.';
    findings.push(
      finding('dgraph_timings_off', url, message, 'Remove extensions=false from its --graphql flag.'),
    );
  }

  const reader = new SchemaReader({
    upstream,
    alphas: new AlphaPool(settings, new Probes(upstream), acl),
    acl,
  });
  const found = await reader.read(call, timeoutMs);
  let rights: Rights | undefined;
  if (acl) {
    rights = await readRights(upstream, call, url, {
      accessToken: await acl.token(call),
      timeoutMs,
    }).catch(() => undefined);
    findings.push(...examineRights(String(settings.DGRAPH_USER), rights, 'sdl' in found ? found.sdl : sdl));
  }
  const destination = {
    url,
    headers: upstream.credentials(await acl?.token(call)),
    sdl: 'sdl' in found ? found.sdl : found === NO_SCHEMA ? '' : undefined,
    mayRead: (predicate: string) =>
      !acl || (rights?.unknown !== 'all' && rights?.may('read', predicate) === true),
  };
  if ('sdl' in found)
    return { text: { origin: url, read: () => found.sdl, isStored: true }, destination, findings };
  const message = `The gateway could not read the schema, and would guess from names: ${found.reason}.`;
  const remedy =
    'Load a schema, and let the gateway reach /query with a login that may read dgraph.graphql.schema. Or pass the schema option to createGateway.';
  return { destination, findings: [...findings, finding('dgraph_schema_unreadable', url, message, remedy)] };
}

function versionFindings(url: string, reported: unknown): Finding[] {
  const version = /^v?(\d+\.\d+\.\d+)/.exec(String(reported))?.[1];
  if (version && version.localeCompare(OLDEST_SAFE_VERSION, 'en', { numeric: true }) >= 0) return [];
  const found = version ? `This is v${version}.` : '/health names no version.';
  const message = `${found} Before v${OLDEST_SAFE_VERSION}, a caller can inject DQL through a regexp filter (CVE-2026-63637).`;
  return [finding('dgraph_too_old', url, message, `Run Dgraph v${OLDEST_SAFE_VERSION} or later.`)];
}
