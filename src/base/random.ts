const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

// A call into the runtime costs more than the bytes it brings, so they are drawn in bulk.
const pool = new Uint8Array(4096);
let used = pool.length;

export function randomHex(byteCount: number): string {
  if (used + byteCount > pool.length) {
    crypto.getRandomValues(pool);
    used = 0;
  }
  let hex = '';
  for (const end = used + byteCount; used < end; used++) hex += HEX[pool[used] as number];
  return hex;
}

/** For work at start-up, where the runtime gives no random values. None of the ids that it makes may be kept. */
export function withThrowawayIds(work: () => void): void {
  used = 0;
  try {
    work();
  } finally {
    used = pool.length;
  }
}
