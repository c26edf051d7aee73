import type { Admission } from './admit.ts';
import type { Execution } from './execute.ts';
import type { HandlerParts } from './handlers/run.ts';
import type { Preparation } from './prepare.ts';
import type { RateLimit } from './rate-limit.ts';
import type { ResultFeed } from './result-feed.ts';
import type { SchemaSource } from './schema/source.ts';

/** The one path of every operation, whichever transport brought it: admit, prepare, execute. */
export interface Pipeline {
  readonly rateLimit: RateLimit;
  readonly admission: Admission;
  readonly schemas: SchemaSource;
  readonly preparation: Preparation;
  readonly execution: Execution;
  readonly feed: ResultFeed;
  readonly forHandlers: HandlerParts;
}
