import type { Authorization } from '../authorization.ts';

export interface Database {
  /** Set only when the database was started here. */
  url?: string;
  description: string;
  /** Reads that suit its schema, where we may ask for that. */
  sampleQueries?: string[];
  /** The file that its schema was loaded from. */
  schemaPath?: string;
  /** Where its schema wants a user's token. */
  tokenHeader?: string;
  /** What its schema asks of a local token. */
  authorization?: Authorization;
  stop(): Promise<void>;
}
