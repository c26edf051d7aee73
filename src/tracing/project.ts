import type { Dsn } from '../config/dsn.ts';

/** Where traces and events go, and what each of them says about this Worker. */
export interface Project {
  dsn: Dsn;
  release: string | undefined;
  environment: string;
}

/** Whether a DSN is that of `dgraph-edge dev`, whose inbox keeps what it gets on the developer's machine. */
export function isLocalInbox({ publicKey, envelopeUrl }: Dsn): boolean {
  return publicKey === 'local' && /^(localhost|127(\.\d+){3}|\[::1\])$/.test(new URL(envelopeUrl).hostname);
}
