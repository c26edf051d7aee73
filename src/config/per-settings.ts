import type { Bindings } from './bindings.ts';
import { isStoredSecret, SETTING_NAMES, settingsIn } from './settings.ts';
import { type StoredSecret, StoredSecrets } from './stored-secrets.ts';

/** `waitUntil` keeps a read of stored secrets alive. */
export type PerEnv<Value> = (env: unknown, waitUntil: (work: Promise<unknown>) => void) => Promise<Value>;

/** What an invocation's `env` says. */
export interface Environment {
  texts: Record<string, string>;
  bindings: Bindings;
  /** The settings that are bound to a Secrets Store, which failed to give them. */
  unreadable: string[];
}

/** Builds something at the first invocation, since only that brings the settings, and again if they change. */
export function oncePerSettings<Built>(build: (environment: Environment) => Built): PerEnv<Built> {
  const storedSecrets = new StoredSecrets();
  let current:
    | { env: unknown; secrets: StoredSecret[]; values: object | undefined; fingerprint: string; built: Built }
    | undefined;

  return async (env, waitUntil) => {
    const bindings = (env ?? {}) as Bindings;
    const secrets = current && current.env === env ? current.secrets : storedSecretsIn(bindings);
    const values = secrets.length > 0 ? await storedSecrets.current(secrets, waitUntil) : undefined;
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
