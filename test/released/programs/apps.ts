// A user's code, written against version 0.1.0. It must go on compiling and working as it stands.
import {
  type AuthenticateHook,
  type CacheRule,
  createGateway,
  defineRoute,
  type GatewayOptions,
  type Identity,
  type Route,
  traceRoutes,
} from 'dgraph-edge';
import { Hono } from 'hono';
import { z } from 'zod';
import * as mini from 'zod/mini';

const authenticate: AuthenticateHook = async (request, env) => {
  const session = request.headers.get('x-session');
  if (session === 'crashing') throw new Error('a bug');
  if (session === 'expired') return false;
  if (!session) return undefined;
  const identity: Identity = {
    subject: session,
    claims: { sub: session, shop: { id: env.SHOP } },
    token: `token-of-${session}`,
  };
  return identity;
};

const forAnHour: CacheRule = { ttl: 3600 };
const dql = 'query Names($first: int) { all(func: has(name), first: $first) { name } }';
const page = mini.object({ first: mini._default(mini.int(), 20) });

const routes: readonly Route[] = [
  defineRoute({
    method: 'GET',
    path: '/books/:id',
    summary: 'One book',
    input: z.object({ id: z.string() }),
    graphql: 'query Book($id: ID!) { getBook(id: $id) { title } }',
    cache: forAnHour,
  }),
  ...(['POST', 'PUT', 'PATCH', 'DELETE'] as const).map((method) =>
    defineRoute({
      method,
      path: '/books',
      access: 'authenticated',
      input: z.object({ title: z.string() }),
      variables: ({ title }) => ({ title: title.toUpperCase() }),
      claims: { owner: 'sub', shop: ['shop', 'id'] },
      graphql: `mutation Add($title: String!, $owner: String!, $shop: String!) {
        addBook(input: [{ title: $title, owner: $owner, shop: $shop }]) { numUids }
      }`,
    }),
  ),
  defineRoute({ method: 'GET', path: '/names', access: 'public', input: page, dql }),
  defineRoute({
    method: 'GET',
    path: '/names/quickly',
    access: 'public',
    input: page,
    dql,
    bestEffort: true,
  }),
  defineRoute({ method: 'GET', path: '/staff', access: ({ subject }) => subject === 'boss', dql }),
];

const cached = (name: string, rule: CacheRule) => ({
  [name]: { document: `query ${name}($id: ID!) { getBook(id: $id) { title } }`, ...rule },
});
const manifest = { one: 'query Listed { a }' };

const shop: GatewayOptions = {
  routes,
  authenticate,
  openApi: { title: 'Shop', version: '1.2', description: 'Books' },
  trustedDocuments: { manifest, mode: 'open' },
  cache: {
    Listed: forAnHour,
    ...cached('Private', forAnHour),
    ...cached('Shared', { ttl: 3600, shared: true }),
    ...cached('Brief', { ttl: 5 }),
    ...cached('Revalidated', { ttl: 5, staleWhileRevalidate: 3600 }),
    ...cached('Resilient', { ttl: 5, staleIfError: 3600 }),
  },
};

export const apps = {
  plain: (): Hono => createGateway(),
  shop: () => createGateway(shop),
  routesOnly: () => createGateway({ basePath: '/v1', graphql: false, routes }),
  strict: () => createGateway({ trustedDocuments: { manifest } }),
  reporting: () =>
    createGateway({
      trustedDocuments: { manifest: { operations: [{ id: 'one', body: manifest.one }] }, mode: 'report' },
    }),
  mounted() {
    const gateway = createGateway();
    return new Hono()
      .use(traceRoutes(gateway))
      .route('/db', gateway)
      .get('/hello/:name', (c) => c.text('hello'));
  },
};
