import type { Unstable_RawConfig as RawConfig, Unstable_Config as WranglerConfig } from 'wrangler';
import { readSecrets } from '../secrets-file.ts';
import { readRawConfig } from '../wrangler-config.ts';

export interface Environment {
  /** Empty for the top level. */
  name: string;
  configPath: string;
  /** The whole file, as it was written. */
  raw: RawConfig;
  /** The configuration as this environment sees it. */
  config: WranglerConfig;
  /** The secrets whose values are at hand. Cloudflare tells nobody those that it holds. */
  secrets: Record<string, unknown>;
}

/** The chosen environment, or else each one that can be deployed. */
export async function readEnvironments(
  configPath: string,
  chosen: string | undefined,
  secretsFile?: string,
): Promise<Environment[]> {
  const wrangler = await import('wrangler');
  const raw = await readRawConfig(configPath);
  const defined = Object.keys(raw.env ?? {});
  if (chosen && !defined.includes(chosen)) {
    const advice = defined.length > 0 ? `Give --env one of: ${defined.join(', ')}.` : 'Leave out --env.';
    throw new Error(`The wrangler configuration has no environment ${JSON.stringify(chosen)}. ${advice}`);
  }
  // Beside an environment for production, the top level is for local use. Without one, it may be production.
  const deployed = defined.some((name) => /^prod/i.test(name)) ? defined : ['', ...defined];
  const secrets = secretsFile === undefined ? {} : readSecrets(secretsFile);
  return (chosen === undefined ? deployed : [chosen]).map((name) => {
    const config = wrangler.unstable_readConfig({ config: configPath, env: name }, { hideWarnings: true });
    return { name, configPath, raw, config, secrets };
  });
}

/** The names of its variables and secrets, whether or not their values are known. */
export function namesIn({ config, secrets }: Environment): string[] {
  const stored = config.secrets_store_secrets.map(({ binding }) => binding);
  const declared = [...(config.secrets?.required ?? []), ...stored];
  return [...new Set([...Object.keys({ ...config.vars, ...secrets }), ...declared])];
}
