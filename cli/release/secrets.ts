import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readSecrets, type Secrets } from '../secrets-file.ts';

/** Reads the file before the first step. wrangler would open it only after the upload. */
export function readSecretsToDeploy(path: string | undefined): Secrets | undefined {
  if (path === undefined) return undefined;
  if (!existsSync(path)) throw new Error(`--secrets-file ${JSON.stringify(path)} does not exist.`);
  const secrets = readSecrets(path);
  if (Object.keys(secrets).length === 0)
    throw new Error(`--secrets-file ${JSON.stringify(path)} holds no secrets.`);
  return secrets;
}

/**
 * Gives wrangler exactly the values that were checked. From the file itself it would refuse UTF-16, and would
 * prefer a variable of the shell to a secret of the same name.
 */
export function secretsArguments(secrets: Secrets | undefined, scratch: string): string[] {
  if (!secrets) return [];
  const path = join(scratch, 'secrets.json');
  writeFileSync(path, JSON.stringify(secrets), { mode: 0o600 });
  return [`--secrets-file=${path}`];
}
