import type { Write } from '../../../src/graphql/reading/writes.ts';
import type { Answer } from '../judge.ts';
import type { Request } from '../requests/requests.ts';
import type { Layout } from '../schemas/layout.ts';
import type { Dump } from '../stored/dump.ts';

/** A guarantee that was broken, or else a named limit that only the stored data decides. */
export type Finding = { breach: string } | { limit: string };

/** Everything that is known about a write which the gateway admitted. */
export interface AdmittedWrite {
  layout: Layout;
  request: Request;
  /** What the gateway's reading said it could write. */
  writes: Write[];
  before: Dump;
  after: Dump;
  /** The errors of reading every field of every type afterwards. */
  readErrors: string[];
}

/** What the run asks beside "is it Dgraph's own answer?". */
export interface Checks {
  ofWrite: ((write: AdmittedWrite) => Finding[])[];
  /** For each answer of a gateway, refusals included. */
  ofAnswer: ((request: Request, answer: Answer) => Finding[])[];
}
