import type { Unstable_RawConfig as RawConfig } from 'wrangler';
import type { Source } from '../build/key.ts';
import { readSecrets } from '../secrets-file.ts';
import { deployedEnvironments, readConfig, readRawConfig, requireEnvironment } from '../wrangler-config.ts';

export interface Environment extends Source {
  /** The whole file, as it was written. */
  raw: RawConfig;
  /** The secrets whose values are at hand. Cloudflare tells nobody those that it holds. */
  secrets: Record<string, unknown>;
}

/** The chosen environment, or else each one that can be deployed. */
export async function readEnvironments(
  configPath: string,
  chosen: string | undefined,
  secretsFile?: string,
): Promise<Environment[]> {
  const raw = await readRawConfig(configPath);
  requireEnvironment(chosen ?? '', raw);
  const secrets = secretsFile === undefined ? {} : readSecrets(secretsFile);
  const names = chosen === undefined ? deployedEnvironments(raw) : [chosen];
  return Promise.all(
    names.map(async (name) => ({
      name,
      configPath,
      raw,
      config: await readConfig(configPath, name),
      secrets,
    })),
  );
}

/** The names of its variables and secrets, whether or not their values are known. */
export function namesIn({ config, secrets }: Environment): string[] {
  const stored = config.secrets_store_secrets.map(({ binding }) => binding);
  const declared = [...(config.secrets?.required ?? []), ...stored];
  return [...new Set([...Object.keys({ ...config.vars, ...secrets }), ...declared])];
}
