import { startServer } from '../support/server.ts';
import { forThisTest } from '../support/stack.ts';

/**
 * Stands before a real Alpha for the running test, and lists the calls of transactions. `interfere` gets each one's
 * name, such as `commit`, with `pass` to send it on. If it returns false, the connection is broken.
 */
export async function proxyTo(alphaUrl, interfere = (_name, pass) => pass()) {
  const calls = [];
  const server = await forThisTest(
    startServer(async (request, response) => {
      const { pathname, searchParams } = new URL(request.url, alphaUrl);
      const { host, connection, 'content-length': length, ...headers } = request.headers;
      const body = request.method === 'POST' ? request.bytes : undefined;
      const pass = async () =>
        (await fetch(alphaUrl + request.url, { method: request.method, headers, body })).text();
      const isOwn =
        searchParams.has('ro') || !/^\/(query|mutate|commit)$/.test(pathname) || /dgraph\.graphql/.test(body);
      const name = searchParams.get('abort') === 'true' ? 'abort' : pathname.slice(1);
      if (!isOwn) calls.push(name);
      const reply = await (isOwn ? pass() : interfere(name, pass));
      if (reply === false) response.destroy();
      else response.end(reply);
    }),
  );
  return { url: server.url, calls };
}

/** Holds each request until `count` have come, and none after that. */
export async function barrier(count) {
  const all = Promise.withResolvers();
  let arrived = 0;
  const server = await forThisTest(
    startServer(async (_request, response) => {
      if (++arrived >= count) all.resolve();
      await all.promise;
      response.end();
    }),
  );
  return ['fetch', server.url];
}
