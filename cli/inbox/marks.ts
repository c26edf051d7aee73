import { ERROR_CODES, type ErrorCode, GatewayError } from '../../src/internal.ts';

/** What went wrong with an operation, gravest first. Only `failed` is our failure; the rest are a caller's. */
export const MARKS = [
  'failed',
  'refused',
  'mistake',
  'denied',
  'not written',
  'app error',
  'cancelled',
] as const;

export type Mark = (typeof MARKS)[number];

/** Pages and the terminal show these two in different colours. */
export type Tone = 'failure' | 'mistake';

const NOT_THE_GATEWAYS = new Map<string, Mark>([
  ['DGRAPH_REFUSED', 'mistake'],
  ['APPLICATION_ERROR', 'app error'],
  ['CALLER_GONE', 'cancelled'],
]);

/** The mark for an `error.type`. One that the gateway doesn't define comes from the app around it. */
export function markOf(code: string): Mark {
  const isRefusal =
    ERROR_CODES.includes(code as ErrorCode) && !new GatewayError(code as ErrorCode, '').isFailure;
  return NOT_THE_GATEWAYS.get(code) ?? (isRefusal ? 'refused' : 'failed');
}

export function toneOf(mark: Mark | undefined): Tone | undefined {
  return mark && (mark === 'failed' ? 'failure' : 'mistake');
}
