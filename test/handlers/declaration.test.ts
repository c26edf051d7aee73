import { spawnSync } from 'node:child_process';
import { Hono } from 'hono';
import { expect, test } from 'vitest';
import { createGateway, defineJob, defineResolver, defineRoute } from '../../src/index.ts';

const handler = () => {};
const sound = { method: 'POST', path: '/a', access: 'public', handler };

test.for([
  [{ access: undefined }, 'a handler can do anything, so it must declare its access'],
  [{ handler: 'a name' }, 'it needs either graphql or dql, or else a handler'],
  [{ graphql: '{ a }' }, 'it needs either graphql or dql, or else a handler'],
  [{ cache: { ttl: 5 } }, 'a route with a handler takes no cache'],
  [{ claims: { owner: 'sub' } }, 'a route with a handler takes no claims'],
  [{ variables: handler }, 'a route with a handler takes no variables'],
  [{ path: '/a/:id' }, 'its input has no field for :id'],
  [
    { authenticate: false, access: 'authenticated' },
    'only a public route with a handler can have authenticate: false',
  ],
  [{ authenticate: false, handler: undefined, graphql: '{ a }' }, 'only a public route with a handler'],
  [{ authenticate: 'false' }, 'its authenticate must be true or false'],
])('a route with %o throws at start-up', ([changes, message]) => {
  expect(() => createGateway({ routes: [defineRoute({ ...sound, ...changes })] })).toThrow(message);
});

test('a route with a handler must be made by defineRoute, and may be copied afterwards', () => {
  expect(() => createGateway({ routes: [sound] })).toThrow('must be made by defineRoute');
  expect(() => createGateway({ routes: [{ ...defineRoute(sound), path: '/b' }] })).not.toThrow();
});

const resolver = { field: 'Query.a', access: 'public', handler };

test.for([
  [{ access: undefined }, 'The resolver Query.a is faulty: a handler can do anything, so its access must be'],
  [{ access: 'nobody' }, 'its access must be "public", "authenticated" or a function'],
  [{ field: 'Order.total' }, 'its field must be one of Query or Mutation'],
  [{ field: 'Query.__typename' }, 'its field must be one of Query or Mutation'],
  [{ input: {} }, 'its input must be a zod object'],
  [{ handler: undefined }, 'it needs a handler'],
  [{ cache: { ttl: 5 } }, 'a resolver has no option "cache"'],
])('a resolver with %o throws at start-up', ([changes, message]) => {
  expect(() => defineResolver({ ...resolver, ...changes })).toThrow(message);
});

test('a resolver must be made by defineResolver, once for its field', () => {
  expect(() => createGateway({ resolvers: [resolver] })).toThrow('each must be made by defineResolver');
  expect(() => createGateway({ resolvers: [defineResolver(resolver), defineResolver(resolver)] })).toThrow(
    'it has two for Query.a',
  );
});

test.for([{ handler }, { name: 'a' }, { name: 'a', handler, cron: '* * * * *' }])(
  'the job %o throws at start-up',
  (job) => {
    expect(() => defineJob(createGateway(), job)).toThrow('defineJob takes a name and a handler');
  },
);

test('a job needs the gateway itself', () => {
  expect(() => defineJob(new Hono(), { name: 'a', handler })).toThrow(
    'defineJob needs the app that createGateway returned',
  );
});

test('a wrong declaration or use is a compile error', () => {
  const compiler = `${import.meta.dirname}/../../node_modules/.bin/tsc`;
  const { status, stdout } = spawnSync(compiler, ['-p', import.meta.dirname], { encoding: 'utf8' });
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});
