// The compiler checks this file, and fails on each expectation of an error that it doesn't meet.
import type { DocumentNode } from 'graphql';
import * as z from 'zod';
import { createGateway, defineJob, defineResolver, defineRoute, hasClaim } from '../../src/index.ts';

declare global {
  namespace Cloudflare {
    interface Env {
      SECRET: string;
    }
  }
}

/** As GraphQL Code Generator declares it. */
interface TypedDocumentNode<Data, Variables> extends DocumentNode {
  __apiType?: (variables: Variables) => Data;
}
declare const STAR: TypedDocumentNode<{ star: { name: string } }, { id: string }>;
declare const STARS: TypedDocumentNode<{ count: number }, { [key: string]: never }>;
declare const PAGE: TypedDocumentNode<{ count: number }, { first?: number }>;

const route = { method: 'POST', path: '/a' } as const;
const handler = () => {};

defineRoute({
  ...route,
  access: 'authenticated',
  input: z.object({ count: z.int() }),
  async handler({ input, caller, env, graphql, transaction }) {
    input.count satisfies number;
    caller.subject satisfies string | undefined;
    env.SECRET satisfies string;
    (await graphql(STAR, { id: 'a' })).star.name satisfies string;
    (await graphql(STARS)).count satisfies number;
    (await graphql(PAGE)).count satisfies number;
    (await graphql<{ a: number }>('{ a }', { any: 1 }, { skipRules: true })).a satisfies number;
    (await transaction((tx) => tx.query<{ a: bigint }>('', { $a: 1n }))).a satisfies bigint;
    // @ts-expect-error
    input.other;
    // @ts-expect-error
    env.OTHER;
    // @ts-expect-error
    await graphql(STAR);
    // @ts-expect-error
    await graphql(STAR, { id: 1 });
    // @ts-expect-error
    await transaction((tx) => tx.query('', { a: 1 }));
    // @ts-expect-error
    await transaction((tx) => tx.query('', { $a: undefined }));
    // @ts-expect-error
    await transaction((tx) => tx.mutate({ query: '' }));
  },
});
defineRoute({ ...route, access: hasClaim('role', 'admin'), handler: ({ caller }) => caller.subject });
defineRoute({ ...route, access: ({ subject }) => subject === 'a', handler: ({ caller }) => caller.subject });
defineRoute({ ...route, access: 'public', authenticate: false, handler: ({ caller }) => caller?.subject });
// @ts-expect-error
defineRoute({ ...route, access: 'public', handler: ({ caller }) => caller.subject });
// @ts-expect-error
defineRoute({ ...route, handler });
// @ts-expect-error
defineRoute({ ...route, access: 'authenticated', authenticate: false, handler });
// @ts-expect-error
defineRoute({ ...route, access: 'public', cache: { ttl: 5 }, handler });
// @ts-expect-error
defineRoute({ ...route, access: 'public', graphql: '{ a }', handler });

const gateway = createGateway();
export default {
  fetch: gateway.fetch,
  scheduled: defineJob(gateway, { name: 'a', handler: ({ event }) => event.cron }),
  queue: defineJob<MessageBatch<string>>(gateway, {
    name: 'b',
    handler: ({ event }) => event.messages[0]?.body.length,
  }),
} satisfies ExportedHandler<Cloudflare.Env, string>;
// @ts-expect-error
defineJob(gateway, { name: 'a', handler: ({ caller }) => caller });

const reserve = defineResolver({
  field: 'Mutation.reserve',
  access: hasClaim('role', 'buyer'),
  input: z.object({ count: z.int() }),
  handler: ({ input, caller }) => [input.count satisfies number, caller.claims],
});
createGateway({ resolvers: [reserve] });
// @ts-expect-error A public resolver may have no caller.
defineResolver({ field: 'Query.a', access: 'public', handler: ({ caller }) => caller.subject });
// @ts-expect-error It lacks its access.
defineResolver({ field: 'Query.a', handler });
// @ts-expect-error Only root fields have resolvers.
defineResolver({ field: 'Order.total', access: 'public', handler });
