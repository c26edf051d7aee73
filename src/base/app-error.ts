import type { ErrorEntry } from './errors.ts';
import { parseExact, stringifyBigInts } from './json.ts';

/**
 * An error of your own that a handler throws for its caller, who gets all of it. It raises no Sentry issue.
 *
 * @example
 * throw new AppError('SOLD_OUT', 'Too few seats are left.', { status: 409, details: { left: 2 } });
 */
export class AppError extends Error {
  override readonly name = 'AppError';
  readonly code: string;
  /** The HTTP status of a route's reply. */
  readonly status: number;
  readonly details: unknown;

  constructor(code: string, message: string, options: { status?: number; details?: unknown } = {}) {
    super(message);
    const { status = 400, details } = options;
    if (!Number.isInteger(status) || status < 400 || status > 599)
      throw new RangeError('The status of an AppError must be from 400 to 599.');
    this.code = code;
    this.status = status;
    this.details = details;
  }
}

export function entryOfAppError({ message, code, details }: AppError, traceId: string): ErrorEntry {
  return parseExact(stringifyBigInts({ message, extensions: { code, traceId, details } })) as ErrorEntry;
}
