export type Tier = 'browser' | 'gateway' | 'cache' | 'dgraph' | 'app';

export type Attributes = Record<string, string>;

/** What the gateway noticed about a call, and where in the schema. */
export interface Finding {
  kind: string;
  place: string;
}

/** Times are in epoch milliseconds. */
export interface Span {
  traceId: string;
  id: string;
  parentId?: string;
  tier: Tier;
  op: string;
  name: string;
  start: number;
  end: number;
  failed: boolean;
  findings: Finding[];
  attributes: Attributes;
}

export interface Failure {
  traceId: string;
  spanId?: string;
  tier: Tier;
  title: string;
  /** The title without the exception's type. */
  message?: string;
  /** Innermost first. */
  frames: string[];
  /** The innermost file that is the user's own, with its line if that is known. */
  ownPlace?: string;
  attributes: Attributes;
}

export interface Trace {
  id: string;
  receivedAt: number;
  spans: Span[];
  failures: Failure[];
  /** Spans and errors that did not fit. */
  dropped: number;
}
