import { startCluster } from '../dgraph/cluster.ts';
import type { Contents } from './contents.ts';
import { openDataFolder } from './data-folder.ts';
import { startMissingLambda, usesLambdas } from './lambda.ts';
import type { DatabaseOptions } from './options.ts';
import type { Database } from './running-database.ts';

/** Starts a Dgraph that belongs to this run, and fills it. */
export async function startDgraph(
  binary: string,
  contents: Contents,
  options: DatabaseOptions,
): Promise<Database> {
  const kept = options.data ? openDataFolder(options.data) : undefined;
  // Even without lambdas, because the schema may gain one while this runs.
  const missingLambda = options.lambdaUrl ? undefined : await startMissingLambda();

  console.log('Starting Dgraph…');
  const cluster = await startCluster({
    binary,
    folder: kept?.cluster,
    httpPort: options.port,
    alphaFlags: [`--graphql=lambda-url=${options.lambdaUrl ?? missingLambda?.url}`],
  }).catch(async (error: unknown) => {
    await missingLambda?.stop();
    throw error;
  });
  const url = String(cluster.alphas[0]?.url);
  const following = new AbortController();
  const stop = async () => {
    following.abort();
    await Promise.all([cluster.stop(), missingLambda?.stop()]);
  };
  try {
    const isNew = kept?.isNew ?? true;
    await contents.load(url, isNew);
    kept?.markSeeded();
    contents.follow(url, following.signal);

    const lifetime = kept ? `kept in ${options.data}` : 'deleted when you stop';
    const unused = options.seed && !isNew ? ` That is not new, so ${options.seed} was not run.` : '';
    const lacksLambda = missingLambda && contents.model && usesLambdas(contents.model);
    const lines = [
      `${url} is Dgraph ${cluster.version} with ${contents.description}.`,
      `Its data is ${lifetime}.${unused}`,
      lacksLambda && 'It has no lambda server. If your lambdas need one, name it with --lambda-url.',
    ];
    return {
      url,
      description: lines.filter(Boolean).join('\n'),
      sampleQueries: await contents.sampleQueries(url),
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
