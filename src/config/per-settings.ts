import type { Bindings } from './bindings.ts';
import { settingsIn } from './settings.ts';
import { StoredSecrets } from './stored-secrets.ts';

export type PerEnv<Value> = (env: unknown) => Promise<Value>;

/** What a request's `env` says. */
export interface Environment {
  texts: Record<string, string>;
  bindings: Bindings;
  /** The settings that are bound to a Secrets Store, which failed to give them. */
  unreadable: string[];
}

/** Builds something at the first request, since only a request brings the settings, and again if they change. */
export function oncePerSettings<Built>(build: (environment: Environment) => Built): PerEnv<Built> {
  const secrets = new StoredSecrets();
  let current: { env: unknown; fingerprint: string; built: Built } | undefined;

  return async (env) => {
    if (current && current.env === env && !secrets.isDue) return current.built;
    const bindings = (env ?? {}) as Bindings;
    await secrets.read(bindings);
    const texts = settingsIn(bindings, secrets.values);
    const { unreadable } = secrets;
    // A wrapper may hand over a new object with the same settings for each request.
    const fingerprint = JSON.stringify([texts, unreadable]);
    const built =
      current?.fingerprint === fingerprint ? current.built : build({ texts, bindings, unreadable });
    current = { env, fingerprint, built };
    return built;
  };
}
