const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

// A call into the runtime costs more than the bytes it brings, so they are drawn in bulk.
const pool = new Uint8Array(4096);
let used = pool.length;

export function randomHex(byteCount: number): string {
  if (used + byteCount > pool.length) {
    try {
      crypto.getRandomValues(pool);
    } catch {
      // The runtime gives none at start-up. Only the rehearsal runs then, and it keeps no id.
      return '00'.repeat(byteCount);
    }
    used = 0;
  }
  let hex = '';
  for (const end = used + byteCount; used < end; used++) hex += HEX[pool[used] as number];
  return hex;
}
