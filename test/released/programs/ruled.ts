// A user's code, written against version 0.2.0. It must go on compiling and working as it stands.
import { createGateway, defineRoute, type GatewayOptions, type Identity, type Rules } from 'dgraph-edge';
import { z } from 'zod';
import * as mini from 'zod/mini';

const isAdmin = ({ claims }: Identity) => claims?.role === 'admin';

const rules: Rules = {
  User: {
    fields: {
      email: { read: isAdmin },
      role: { write: isAdmin },
      invitedBy: { add: 'authenticated', update: 'nobody' },
      bio: { input: z.string().max(5) },
      tags: { input: mini.string().check(mini.maxLength(5)) },
    },
  },
  Post: { add: 'authenticated', update: async ({ subject }) => subject === 'ann', delete: isAdmin },
  Message: { add: 'public', read: isAdmin, write: 'nobody', fields: { text: { read: 'public' } } },
  Query: {
    fields: { report: { read: 'authenticated' }, crash: { read: () => Promise.reject(new Error('a bug')) } },
  },
  Mutation: { fields: { refund: { write: isAdmin } } },
};

const options: GatewayOptions = {
  schema: `
    type User { id: ID! email: String @search(by: [hash]) role: String invitedBy: String bio: String tags: [String] }
    type Post { id: ID! title: String }
    type Message { id: ID! text: String }
    type Query { report: String @lambda crash: String @lambda }
    type Mutation { refund: String @lambda }`,
  authenticate: (request) => {
    const subject = request.headers.get('x-session');
    return subject ? { subject, claims: { role: subject === 'boss' ? 'admin' : 'member' } } : undefined;
  },
  routes: [
    defineRoute({ method: 'GET', path: '/emails', access: 'public', graphql: '{ queryUser { email } }' }),
  ],
  trustedDocuments: { manifest: { emails: 'query Emails { queryUser { email } }' }, mode: 'open' },
  rules,
};

export const declared: Rules | undefined = options.rules;
export const ruled = () => createGateway(options);
export const misruled = () => createGateway({ ...options, rules: { Usr: { read: 'nobody' } } });

// Were the types lost, or loosened to `any`, these would be accepted, and so fail the check.
export const wrong: Rules[] = [
  // @ts-expect-error
  { User: { reed: 'nobody' } },
  // @ts-expect-error
  { User: { read: 'admins' } },
  // @ts-expect-error: only a field has an input.
  { User: { input: z.string() } },
  // @ts-expect-error: only a type is deleted.
  { User: { fields: { bio: { delete: 'nobody' } } } },
  // @ts-expect-error
  { User: { fields: { bio: { input: /a/ } } } },
];

/** The name of the error that each of them causes at start-up. */
export function startWrong() {
  const errors = wrong.map((rules) => {
    try {
      return void createGateway({ rules });
    } catch (error) {
      return (error as Error).name;
    }
  });
  return { fetch: () => Response.json(errors) };
}
