import type { Authorization } from '../authorization.ts';
import { findPackageManager } from '../package-manager.ts';
import { findSchemaFile } from '../schema-file.ts';
import { openLocalKey } from '../token/local-key.ts';
import type { Database } from './running-database.ts';
import type { UserSettings } from './settings.ts';

const KEY_SETTINGS = ['JWT_PUBLIC_KEY', 'JWT_JWKS_URL', 'JWT_SECRET'];

/** What makes the gateway verify local tokens and no others. An empty value unsets a setting. */
export function localTokenVariables(
  authorization: Authorization | undefined,
  { local, configured }: UserSettings,
): Record<string, string> {
  const hasHeader = local.DGRAPH_AUTH_HEADER ?? configured.DGRAPH_AUTH_HEADER;
  return {
    JWT_PUBLIC_KEY: openLocalKey().publicKey.replaceAll('\n', '\\n'),
    JWT_ALGORITHMS: 'RS256',
    JWT_AUDIENCE: authorization?.audience.filter((name) => !name.includes(',')).join(',') ?? '',
    JWT_JWKS_URL: '',
    JWT_SECRET: '',
    JWT_ISSUER: '',
    // A wrong header of the user's stays, so that it fails here as it would in a deploy.
    ...(authorization && !hasHeader && { DGRAPH_AUTH_HEADER: authorization.header }),
  };
}

export function describeLocalTokens(
  { authorization, schemaPath }: Database,
  { local, configured }: UserSettings,
): string {
  const isUsual = schemaPath === undefined || schemaPath === findSchemaFile();
  const schema = isUsual ? '' : ` --schema '${schemaPath.replaceAll("'", "'\\''")}'`;
  const hasOwnKey = KEY_SETTINGS.some((name) => local[name] ?? configured[name]);
  const lines = [
    "uses a local key, and not your provider's. To make a token:",
    `TOKEN=$(${findPackageManager().exec} dgraph-edge token --sub ann${schema})`,
    `Send it as "${authorization?.header ?? 'Authorization'}: Bearer $TOKEN".`,
    !hasOwnKey && 'Your own settings have no key. A deployed gateway needs one to verify tokens.',
  ];
  return lines.filter(Boolean).join('\n');
}
