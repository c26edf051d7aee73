import { SignJWT } from 'jose';
import { AUTH_SECRET } from './schema.ts';

export const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;

export function sign(
  claims,
  { key = new TextEncoder().encode(AUTH_SECRET), alg = 'HS256', kid = undefined } = {},
) {
  return new SignJWT({ exp: inSeconds(600), ...claims }).setProtectedHeader({ alg, kid }).sign(key);
}

export const bearer = async (claims, options = {}) => ({
  authorization: `Bearer ${await sign(claims, options)}`,
});
