import type { Context } from 'hono';
import { keepAlive } from '../base/keep-alive.ts';
import type { Bindings } from './bindings.ts';
import { isStoredSecret, SETTING_NAMES, settingsIn } from './settings.ts';
import { type StoredSecret, StoredSecrets } from './stored-secrets.ts';

export type PerEnv<Value> = (context: Context) => Promise<Value>;

/** What a request's `env` says. */
export interface Environment {
  texts: Record<string, string>;
  bindings: Bindings;
  /** The settings that are bound to a Secrets Store, which failed to give them. */
  unreadable: string[];
}

/** Builds something at the first request, since only a request brings the settings, and again if they change. */
export function oncePerSettings<Built>(build: (environment: Environment) => Built): PerEnv<Built> {
  const storedSecrets = new StoredSecrets();
  let current:
    | { env: unknown; secrets: StoredSecret[]; values: object | undefined; fingerprint: string; built: Built }
    | undefined;

  return async (context) => {
    const env: unknown = context.env;
    const bindings = (env ?? {}) as Bindings;
    const secrets = current && current.env === env ? current.secrets : storedSecretsIn(bindings);
    const values =
      secrets.length > 0
        ? await storedSecrets.current(secrets, (work) => keepAlive(context, work))
        : undefined;
    if (current && current.env === env && current.values === values) return current.built;

    const texts = settingsIn(bindings, values);
    const unreadable = secrets.map(([name]) => name).filter((name) => values?.[name] === undefined);
    // A wrapper may hand over a new object with the same settings for each request.
    const fingerprint = JSON.stringify([texts, unreadable]);
    const built =
      current?.fingerprint === fingerprint ? current.built : build({ texts, bindings, unreadable });
    current = { env, secrets, values, fingerprint, built };
    return built;
  };
}

function storedSecretsIn(bindings: Bindings): StoredSecret[] {
  const names = SETTING_NAMES.filter((name) => isStoredSecret(bindings[name]));
  return names.map((name) => [name, bindings[name]] as StoredSecret);
}
