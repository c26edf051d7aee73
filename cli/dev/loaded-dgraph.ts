import { type DgraphSettings, parseSettings } from '../../src/internal.ts';
import { logIn, waitForAlpha } from '../dgraph/connect.ts';
import type { Contents } from './contents.ts';
import type { DatabaseOptions } from './options.ts';
import { claimDgraph, holdsData } from './ownership.ts';
import type { Database } from './running-database.ts';
import type { UserSettings } from './settings.ts';

/** A name without a dot is `localhost`, or a container's name on a Docker network. */
export const LOCAL_HOST = /^(127(\.\d+){3}|\[::1\]|[\w-]+|.+\.localhost|host\.docker\.internal)$/;

const REMEDIES: [RegExp, string][] = [
  [/unauthorized ip address/i, 'Add that address to the whitelist in its --security flag.'],
  [/X-Dgraph-AuthToken|auth token/i, 'Put its token in DGRAPH_HEADERS, as {"X-Dgraph-AuthToken":"..."}.'],
  [/accessJwt|guardian|username or password/i, "Set DGRAPH_USER and DGRAPH_PASSWORD to a guardian's login."],
  [/lambda-url/, 'Start that Dgraph with DGRAPH_ALPHA_GRAPHQL="lambda-url=<url>" in its environment.'],
];

/** Fills the Dgraph at DGRAPH_URL, for `--load`. It deletes nothing. */
export async function loadDgraph(
  contents: Contents,
  options: DatabaseOptions,
  user: UserSettings,
): Promise<Database> {
  const settings = readDgraphSettings(user);
  const url = String(settings.DGRAPH_URL[0]);
  console.log(`Waiting for Dgraph at ${url}…`);
  const version = await waitForAlpha(url, settings.DGRAPH_HEADERS);
  // Before every load, because another Dgraph may have taken the address meanwhile.
  const admit = async () => claimDgraph(url, await logIn(url, settings));
  try {
    const access = await admit();
    const isNew = !(await holdsData(url, access.headers));
    await contents.load(url, isNew, access);
    const sampleQueries = await contents.sampleQueries(url, access);
    const following = new AbortController();
    contents.follow(url, following.signal, admit);

    const unused = options.seed && !isNew ? ` It had data already, so ${options.seed} was not run.` : '';
    return {
      description:
        `${url}, from DGRAPH_URL, is Dgraph ${version} with ${contents.description}.\n` +
        `Its schema and data stay when you stop.${unused}`,
      sampleQueries,
      stop: async () => following.abort(),
    };
  } catch (cause) {
    throw withRemedy(cause as Error);
  }
}

/** Adds what to change in a Dgraph that somebody else started. */
export function withRemedy(cause: Error): Error {
  const remedy = REMEDIES.find(([pattern]) => pattern.test(cause.message))?.[1];
  return remedy ? new Error(`${cause.message}\n${remedy}`, { cause }) : cause;
}

function readDgraphSettings({ local, configured }: UserSettings): DgraphSettings {
  // The wrangler configuration's address doesn't count, since it may be that of a deployment.
  if (!local.DGRAPH_URL) {
    throw new Error(
      '--load needs DGRAPH_URL in the shell or in .dev.vars, such as DGRAPH_URL=http://127.0.0.1:8080.',
    );
  }
  const given = Object.entries({ ...configured, ...local }).filter(([name]) => name.startsWith('DGRAPH_'));
  const { settings, problems } = parseSettings(Object.fromEntries(given) as Record<string, string>, false);
  if (problems.length > 0) throw new Error(`Invalid settings: ${problems.join('; ')}.`);
  const remote = settings.DGRAPH_URL.map((url) => new URL(url).hostname).find(
    (host) => !LOCAL_HOST.test(host),
  );
  if (remote) {
    throw new Error(`--load writes only to a Dgraph on this machine, and DGRAPH_URL names ${remote}.`);
  }
  return settings;
}
