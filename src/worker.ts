import * as z from 'zod/mini';
import { adoptStar } from './adopt-star.ts';
import { createGateway, defineRoute, type Rules } from './index.ts';

declare const process: { env: Record<string, string | undefined> };

const starRules: Rules = {
  Star: { fields: { name: { update: 'nobody', input: z.string().check(z.maxLength(80)) } } },
};

export default createGateway({
  // `dev` sets this variable while it serves the demo data. Another schema has no stars.
  rules: process.env.DEMO_DATA ? starRules : undefined,
  resolvers: process.env.DEMO_DATA ? [adoptStar()] : undefined,
  routes: [
    defineRoute({
      method: 'GET',
      path: '/api/data',
      summary: 'A page of the nodes that have a name',
      // DQL bypasses @auth: this shows every `name` in the database to anyone whom the gateway admits.
      access: 'public',
      input: z.object({
        first: z._default(z.int().check(z.gte(1), z.lte(100)), 20),
        offset: z._default(z.int().check(z.gte(0), z.lte(100_000)), 0),
      }),
      dql: 'query Named($first: int, $offset: int) { all(func: has(name), first: $first, offset: $offset) { name } }',
    }),
  ],
});
