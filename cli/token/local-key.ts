import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CompactSign } from 'jose';

/** No build, check or release reads this folder. */
const FOLDER = join('.wrangler', 'local-tokens');

export interface LocalKey {
  privateKey: KeyObject;
  /** In PEM. */
  publicKey: string;
}

/**
 * The project's key for local tokens, which is made on first use and kept so that tokens outlive a restart.
 * It is RSA because wrangler gets the verifying half as an argument, which other users of the machine can list.
 */
export function openLocalKey(project = '.'): LocalKey {
  const folder = join(project, FOLDER);
  const path = join(folder, 'key.pem');
  if (!existsSync(path)) createKey(folder, path);
  const privateKey = readKey(readFileSync(path));
  if (privateKey?.asymmetricKeyType !== 'rsa') {
    throw new Error(`${path} is damaged. Delete it, and a new key will be made.`);
  }
  const publicKey = createPublicKey(privateKey).export({ type: 'spki', format: 'pem' });
  return { privateKey, publicKey: String(publicKey) };
}

export function signLocally(payload: string): Promise<string> {
  const unsigned = new CompactSign(Buffer.from(payload)).setProtectedHeader({ alg: 'RS256', typ: 'JWT' });
  return unsigned.sign(openLocalKey().privateKey);
}

function readKey(pem: Buffer): KeyObject | undefined {
  try {
    return createPrivateKey(pem);
  } catch {
    return undefined;
  }
}

function createKey(folder: string, path: string): void {
  mkdirSync(folder, { recursive: true });
  // The project's own .gitignore may not list .wrangler.
  writeFileSync(join(folder, '.gitignore'), '*\n');
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const draft = `${path}.${process.pid}`;
  writeFileSync(draft, privateKey.export({ type: 'pkcs8', format: 'pem' }), { mode: 0o600 });
  try {
    // A link replaces nothing, so `dev` and `token` agree on the key even when they start together.
    linkSync(draft, path);
  } catch (error) {
    if (!existsSync(path)) throw error;
  } finally {
    rmSync(draft);
  }
}
