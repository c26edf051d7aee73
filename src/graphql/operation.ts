import type { ASTNode } from 'graphql';
import type { CacheRule } from '../config/cache-rule.ts';
import type { Reading } from './reading/reading.ts';
import type { Result } from './result.ts';
import type { Selection } from './tree/tree.ts';

/** A GraphQL operation that has passed every check. No other GraphQL of a caller's reaches Dgraph. */
export interface Operation {
  type: 'query' | 'mutation' | 'subscription';
  /** The document as Dgraph gets it. */
  text: string;
  /** For each line of `text`, what the caller wrote. Absent if the caller has never seen the document. */
  sources?: readonly ASTNode[];
  /** Whether it is a named route's, so that a mistake in the document is the operator's. */
  isRoute?: boolean;
  name?: string;
  /** The name, cut to a length that suits a span. */
  shortName?: string;
  /** Names spans and groups Sentry issues, as in `query Books`. */
  label: string;
  variables?: Record<string, unknown>;
  /** Field names by response key, in order. Empty when directives skip every root field. */
  rootFields: ReadonlyMap<string, string>;
  reading: Reading;
  /** The document without its literals. */
  maskedText(): string;
  cache?: CacheRule;
  /** Set if the operator's resolvers answer some of its root fields. It then runs in parts, and `text` is never sent. */
  resolution?: {
    roots: ReadonlyMap<Selection, unknown>;
    run(signal: AbortSignal | undefined): Promise<Result>;
  };
  /**
   * For a subscription: gives it as it is to run now, judged again if the schema has changed, or throws the refusal.
   * `since` is when there was a sign of a change.
   */
  renew?(since?: number): Promise<Operation>;
}
