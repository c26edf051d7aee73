import { randomBytes } from 'node:crypto';
import { on, once } from 'node:events';
import WebSocket from 'ws';
import { conversation, UNIQUE } from './cases.ts';

export const RECORDING = new URL('../fixtures/recorded/dgraph.json', import.meta.url);

/** As long as the placeholder, so that the columns in error messages stay put. */
const uniqueValue = () => randomBytes(UNIQUE.length / 2).toString('hex');

async function send(url, request, unique) {
  const { method, path, type, body } = request;
  const response = await fetch(url + path, {
    method,
    headers: type ? { 'content-type': type } : {},
    body: body?.replaceAll(UNIQUE, unique),
  });
  const headers = [...response.headers].filter(([name]) => /^content-type$|toucheduids$/.test(name));
  return {
    request,
    status: response.status,
    headers: Object.fromEntries(headers),
    body: (await response.text()).replaceAll(unique, UNIQUE),
  };
}

export async function playCase(url, requests) {
  const unique = uniqueValue();
  const exchanges = [];
  for (const request of requests) exchanges.push(await send(url, request, unique));
  return exchanges;
}

export async function playConversation(url) {
  const unique = uniqueValue();
  const socket = new WebSocket(`${url.replace('http', 'ws')}/graphql`, 'graphql-ws');
  const incoming = on(socket, 'message');
  await once(socket, 'open');
  const messages = [];
  try {
    for (const step of conversation) {
      if (step.request) await send(url, step.request, unique);
      else socket.send(JSON.stringify(step.send).replaceAll(UNIQUE, unique));
      for (let count = 0; count < step.replies; count++) {
        messages.push(String((await incoming.next()).value[0]).replaceAll(unique, UNIQUE));
      }
    }
    return messages;
  } finally {
    socket.terminate();
  }
}
