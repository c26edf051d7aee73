import { applySchema, findIndexing, readStoredSchema } from '../dgraph/admin.ts';
import { PermanentError } from '../dgraph/retry.ts';
import { withoutSecrets } from './comments.ts';
import type { Alpha } from './harm.ts';

/** A load that failed, after which Dgraph has the schema that it had before. */
export class UndoneLoad extends Error {}

/** Dgraph saves a schema before it applies it, and leaves it live if that fails. So `previous` is then loaded again. */
export async function loadOrRestore({ url, headers }: Alpha, sdl: string, previous: string): Promise<void> {
  const reasonOf = (error: unknown) =>
    withoutSecrets((error as Error).message, `${sdl}\n${previous}`).replace(/\.$/, '');
  try {
    await applySchema(url, sdl, headers);
  } catch (error) {
    const reason = reasonOf(error);
    // Nothing can be loaded meanwhile, and on much data an index takes longer than anybody waits.
    const indexing = error instanceof PermanentError ? [] : await findIndexing(url, headers).catch(() => []);
    if (indexing.length > 0)
      throw new Error(
        `Dgraph is still indexing ${indexing.join(', ')}. Load the schema again once /health lists no indexing.`,
      );
    try {
      if ((await readStoredSchema(url, headers)) !== previous) {
        if (!previous) throw new Error('there was none');
        await applySchema(url, previous, headers);
      }
    } catch (second) {
      throw new Error(
        `${reason}.\nThe previous schema could not be loaded again, so Dgraph may serve one that doesn't fit its data: ${reasonOf(second)}.`,
      );
    }
    throw new UndoneLoad(`${reason}.`);
  }
}
