import type { ASTNode } from 'graphql';
import type { CacheRule } from '../config/cache-rule.ts';
import type { Reading } from './reading/reading.ts';

/** A request that has passed every check. Each transport makes one of these, and nothing else reaches Dgraph. */
export interface Operation {
  language: 'graphql' | 'dql';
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
  /** Field names by response key, in order. Empty for DQL, and when directives skip every root field. */
  rootFields: ReadonlyMap<string, string>;
  /** Absent for DQL. */
  reading?: Reading;
  /** For DQL, the predicates that it names. */
  dqlPredicates?: readonly string[];
  /** The document without its literals. */
  maskedText(): string;
  isBestEffort?: boolean;
  cache?: CacheRule;
  /**
   * For a subscription: gives it as it is to run now, judged again if the schema has changed, or throws the refusal.
   * `since` is when there was a sign of a change.
   */
  renew?(since?: number): Promise<Operation>;
}
