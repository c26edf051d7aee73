import type { Bindings } from './bindings.ts';
import { settingsIn } from './settings.ts';

/** Builds something at the first request, since only a request brings the settings, and again if they change. */
export function oncePerSettings<Built>(
  build: (texts: Record<string, string>, env: Bindings) => Built,
): (env: unknown) => Built {
  let current: { env: unknown; fingerprint: string; built: Built } | undefined;
  return (env) => {
    if (current && current.env === env) return current.built;
    // A wrapper may hand over a new object with the same settings for each request.
    const bindings = (env ?? {}) as Bindings;
    const texts = settingsIn(bindings);
    const fingerprint = JSON.stringify(texts);
    const built = current?.fingerprint === fingerprint ? current.built : build(texts, bindings);
    current = { env, fingerprint, built };
    return built;
  };
}
