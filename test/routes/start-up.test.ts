import { expect, test } from 'vitest';
import { useStack } from '../support/stack.ts';

const stack = useStack({ FIXTURE: 'startUp' });
const complaintAbout = async (options) => (await stack.gateway.post('/', options)).text;
const graphql = { method: 'GET', path: '/a', graphql: 'query ($id: ID) { a(id: $id) }' };
const dql = {
  method: 'GET',
  path: '/a',
  access: 'public',
  dql: 'query q($id: string) { a(func: uid($id)) { uid } }',
};

test('sound declarations start', async () => {
  expect(
    await complaintAbout({
      routes: [
        { ...graphql, input: ['id'] },
        { ...dql, path: '/b/:id', input: ['id'] },
      ],
    }),
  ).toBe('started');
});

test.for([
  [{ ...graphql, graphql: '{ a(' }, /Syntax Error/],
  [{ ...graphql, graphql: 'mutation { a }' }, /cannot be served by GET/],
  [{ ...graphql, graphql: 'subscription { a }' }, /subscription/],
  [{ ...graphql, graphql: 'query A { a } query B { b }' }, /exactly one operation/],
  [{ ...graphql, graphql: 'query ($id: ID!) { a(id: $id) }' }, /nothing supplies the variable \$id/],
  [{ ...graphql, dql: dql.dql }, /either graphql or dql/],
  [{ ...graphql, method: 'get' }, /method must be/],
  [{ ...graphql, path: '/a/:id' }, /no field for :id/],
  [{ ...graphql, path: '/health' }, /gateway's own/],
  [{ ...graphql, input: ['name'] }, /no variable for the input field name/],
  [{ ...graphql, input: {} }, /zod object/],
  [{ ...graphql, claims: { owner: 'sub' } }, /no variable \$owner/],
  [{ ...graphql, claims: { id: 'sub' }, input: ['id'] }, /cannot be input too/],
  [{ ...graphql, acess: 'authenticated' }, /no option "acess"/],
  [{ ...graphql, access: 'private' }, /access must be/],
  [{ ...graphql, cache: { ttl: 0 } }, /ttl must be/],
  [{ ...graphql, method: 'POST', graphql: 'mutation { a }', cache: { ttl: 1 } }, /cannot be cached/],
  [{ ...dql, access: undefined }, /must declare its access/],
  [{ ...dql, dql: 'upsert { mutation { set { _:a <name> "x" . } } }' }, /must be a query/],
  [{ ...dql, dql: '{ a(func: uid($id)) { uid } }' }, /uses \$id without declaring/],
  [{ ...dql, dql: 'query q($id: ID) { a(func: uid($id)) { uid } }' }, /needs the type/],
  [{ ...dql, dql: '{ a(func: has(x)) { uid }' }, /unmatched/],
  [{ ...dql, bestEffort: true, cache: { ttl: 1 } }, /may predate a mutation/],
])('a faulty route is named (%#)', async ([route, problem]) => {
  const complaint = await complaintAbout({ routes: [route] });
  expect(complaint).toContain(`The route ${route.method} ${route.path} is faulty`);
  expect(complaint).toMatch(problem);
});

test.for([
  [{ routes: [graphql, dql] }, /GET \/a is faulty: it is declared twice/],
  [{ trustedDocument: {} }, /no option "trustedDocument"/],
  [{ graphql: 'false' }, /option graphql is faulty: it must be true or false/],
  [{ authenticate: 'x' }, /option authenticate is faulty: it must be a function/],
  [{ basePath: 1 }, /option basePath is faulty/],
  [{ routes: graphql }, /option routes is faulty/],
  [{ openApi: true }, /option openApi is faulty/],
  [{ cache: [] }, /option cache is faulty/],
  [{ trustedDocuments: 'strict' }, /option trustedDocuments is faulty/],
  [{ trustedDocuments: { manifest: ['{ a }'] } }, /manifest must be/],
  [{ trustedDocuments: { manifest: {}, mode: 'lax' } }, /mode must be/],
  [{ cache: { Books: { ttl: 1 } } }, /rule for Books is faulty: it needs a document/],
  [{ cache: { Books: { ttl: 1, document: 'query Other { a }' } } }, /no operation named "Books"/],
  [{ cache: { Books: { ttl: 1, document: 'mutation Books { a }' } } }, /only a query/],
])('a faulty option is named (%#)', async ([options, problem]) => {
  expect(await complaintAbout(options)).toMatch(problem);
});

test('an option that a condition has switched off is no fault', async () => {
  expect(await complaintAbout({ openApi: false, trustedDocuments: false, cache: null })).toBe('started');
});
