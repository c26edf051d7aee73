import { Hono } from 'hono';
import { expect, test } from 'vitest';
import { RememberingRouter } from '../../src/transports/http/router.ts';

test('the router keeps methods and parameters apart, and finds a route that is added after a miss', async () => {
  const app = new Hono({ router: new RememberingRouter() }).get('/books/:id', (c) =>
    c.text(c.req.param('id')),
  );
  const ask = async (path, method = 'GET') => (await app.request(path, { method })).text();
  const all = () => Promise.all([ask('/books/a'), ask('/books/a b'), ask('/books/a', 'POST')]);
  expect(await all()).toEqual(['a', 'a b', '404 Not Found']);
  app.post('/books/:id', (c) => c.text('posted'));
  expect(await all()).toEqual(['a', 'a b', 'posted']);
});
