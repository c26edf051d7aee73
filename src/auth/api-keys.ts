import { toBytes } from '../base/bytes.ts';
import type { Identity } from '../config/identity.ts';

/** Compares with every key, in a time that depends only on the offered one and the keys' count. */
export function identifyApiKey(offered: string, keys: readonly string[]): Identity | undefined {
  const offeredBytes = toBytes(offered);
  let position = 0;
  keys.forEach((key, index) => {
    const keyBytes = toBytes(key);
    const isSameLength = keyBytes.length === offeredBytes.length;
    const isEqual = crypto.subtle.timingSafeEqual(offeredBytes, isSameLength ? keyBytes : offeredBytes);
    if (isEqual && isSameLength) position = index + 1;
  });
  if (position === 0) return undefined;
  // The position says nothing about the key, where even a hash would help to guess it.
  const subject = `api-key:${position}`;
  return { subject, claims: { sub: subject } };
}
