export type Tier = 'browser' | 'gateway' | 'dgraph' | 'app';

export type Attributes = Record<string, string>;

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
  attributes: Attributes;
}

export interface Failure {
  traceId: string;
  spanId?: string;
  tier: Tier;
  title: string;
  /** Innermost first. */
  frames: string[];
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
