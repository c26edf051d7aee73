import { connect, openSocket } from '../subscriptions/clients.ts';
import { CONTROLLED } from '../support/controls.ts';
import { clientFor } from '../support/gateway.ts';

export const GUARDED = { ...CONTROLLED, FIXTURE: 'guarded' };

/** A new gateway with these settings, inside a stack that was started with `GUARDED`. */
export function open({ gateway: { url } }, settings = {}) {
  const headers = { 'x-settings': JSON.stringify({ id: crypto.randomUUID(), ...settings }) };
  const client = clientFor(url, headers);
  return {
    ...client,
    ask: (more = {}) => client.graphql('{ a }', undefined, more),
    /** Runs the trusted document that has a cache rule. */
    readNote: (id, more = {}) => client.post('/graphql', { documentId: 'notes', variables: { id } }, more),
    connect: (payload = {}, more = {}) => connect({ url }, payload, { headers: { ...headers, ...more } }),
    upgrade: (more) => openSocket({ url }, { headers: { ...headers, ...more } }),
  };
}

/** Headers from which the fixture's `authenticate` hook takes this identity. */
export const as = (identity) => ({ 'x-identity': JSON.stringify(identity) });
