import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';

/** A request without fetch's own headers, decoding and restrictions. An array body is sent chunked. */
export function rawRequest(url, { method = 'POST', headers = {}, body = undefined } = {}) {
  return new Promise((resolve, reject) => {
    const outgoing = request(url, { method, headers, agent: false }, (response) =>
      buffer(response).then((bytes) => resolve(Object.assign(response, { bytes })), reject),
    );
    outgoing.on('error', reject);
    for (const chunk of Array.isArray(body) ? body : []) outgoing.write(chunk);
    outgoing.end(Array.isArray(body) ? undefined : body);
  });
}

/** Posts JSON and returns a function that hangs up. workerd notices a reset, but takes a plain close for a half-close. */
export function startRequest(url, body, headers = {}) {
  const outgoing = request(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    agent: false,
  });
  outgoing.on('error', () => {}).end(JSON.stringify(body));
  return () => outgoing.socket.resetAndDestroy();
}
