/** A public key, as a JWK, with the only algorithms that it may verify. */
export interface PublicKey {
  jwk: Jwk;
  algorithms: string[];
}

interface Jwk {
  kty?: string;
  crv?: string;
  n?: string;
  d?: string;
}

interface KeyObject {
  export(options: { format: 'jwk' }): Jwk;
}

// WebCrypto reads no certificates, and nothing without waiting. This module loads only when a key is set.
declare const process: {
  getBuiltinModule(name: 'node:crypto'): {
    createPublicKey(key: string | { key: Jwk; format: 'jwk' }): KeyObject;
  };
};

const ALGORITHMS: Record<string, string[]> = {
  RSA: ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'],
  'P-256': ['ES256'],
  'P-384': ['ES384'],
  'P-521': ['ES512'],
  Ed25519: ['EdDSA'],
};

/** 2048 bits in base64. jose refuses shorter keys. */
const MIN_RSA_CHARS = 342;
const PEM_BLOCK = /-+\s*BEGIN ([A-Z ]+?)\s*-+([^-]*)-+\s*END/g;
const PEM_IN_BASE64 = /^LS0tLS1CRUdJT/;

/** Takes a PEM key or certificate however it was pasted, either of them without its frame, or a JWK. */
export function parsePublicKey(text: string): PublicKey | undefined {
  try {
    const jwk = readKey(unwrap(text))?.export({ format: 'jwk' });
    const algorithms = ALGORITHMS[jwk?.crv ?? jwk?.kty ?? ''];
    const isWeak = jwk?.n !== undefined && jwk.n.length < MIN_RSA_CHARS;
    return jwk && algorithms && !isWeak ? { jwk, algorithms } : undefined;
  } catch {
    return undefined;
  }
}

/** Whether a text that was given as a shared secret is really half of a key pair. */
export function isAsymmetricKey(text: string): boolean {
  const bare = unwrap(text);
  // The last is how DER begins. A random secret may too, so only a parse settles it.
  return (
    /-{3}\s*BEGIN [A-Z ]+-{3}|"kty"\s*:\s*"(RSA|EC|OKP)"/.test(bare) ||
    (/^M[A-I]/.test(bare) && readUnframed(bare) !== undefined)
  );
}

/** Undoes what carrying a key through JSON, a shell or a form does to it. */
function unwrap(text: string): string {
  const bare = text
    .replace(/^["'`]|["'`],?$/g, '')
    .replace(/\\+[nr]/g, '\n')
    .replaceAll('\\/', '/');
  try {
    return PEM_IN_BASE64.test(bare) ? atob(bare) : bare;
  } catch {
    return bare;
  }
}

function readKey(text: string): KeyObject | undefined {
  if (text.startsWith('{')) {
    const key: Jwk = JSON.parse(text);
    return key.d
      ? undefined
      : process.getBuiltinModule('node:crypto').createPublicKey({ key, format: 'jwk' });
  }
  const blocks = [...text.matchAll(PEM_BLOCK)];
  if (blocks.length === 0) return readUnframed(text);
  // In a chain, the first certificate is the signer's own.
  const isOne = blocks.length === 1 || blocks.every(([, label]) => label === 'CERTIFICATE');
  const [, label = '', base64 = ''] = blocks[0] ?? [];
  return isOne && !label.includes('PRIVATE') ? readUnframed(base64) : undefined;
}

/** Tries each form, because a frame is sometimes missing or has the wrong label. */
function readUnframed(base64: string): KeyObject | undefined {
  const { createPublicKey } = process.getBuiltinModule('node:crypto');
  const lines = base64.replace(/\s/g, '').replace(/.{1,64}/g, '$&\n');
  for (const label of ['PUBLIC KEY', 'RSA PUBLIC KEY', 'CERTIFICATE']) {
    const pem = `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
    try {
      return createPublicKey(pem);
    } catch {}
  }
  return undefined;
}
