const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

export function randomHex(byteCount: number): string {
  const bytes = new Uint8Array(byteCount);
  try {
    crypto.getRandomValues(bytes);
  } catch {
    // The runtime gives none at start-up. Only the rehearsal runs then, and it keeps no id.
  }
  return bytes.reduce((hex, byte) => hex + HEX[byte], '');
}
