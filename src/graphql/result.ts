import type { AppError } from '../base/app-error.ts';
import { type BodyPart, type Chunks, toBytes, toText } from '../base/bytes.ts';
import { type ErrorEntry, GatewayError } from '../base/errors.ts';
import { parseBigInts } from '../base/json.ts';
import { MIB } from '../base/lru.ts';

/** Whose error a reply holds, when it is no failure: the caller's as Dgraph found it, or a resolver's. */
export type ErrorType = 'DGRAPH_REFUSED' | 'APPLICATION_ERROR';

/** The most that a handler gets. Parsed, it takes several times as much of an isolate's 128 MB. */
export const MAX_WHOLE_BYTES = 16 * MIB;

const DATA_HEAD = toBytes('{"data":');
const CLOSE_BRACE = 0x7d;

export interface Result {
  errors: ErrorEntry[];
  /** JSON, as Dgraph wrote it. */
  data?: Uint8Array | Chunks;
  /** With streamed data, this and `lateErrors` are known only once the stream has ended. */
  extensions?: Uint8Array;
  lateErrors?: ErrorEntry[];
  /** Why the gateway refused the operation, or the failure that hit it. */
  error?: GatewayError;
  errorType?: ErrorType;
  /** The first that a resolver threw. */
  appError?: AppError;
  /** Set where that is known although there is data. */
  wroteNothing?: boolean;
  /** Set when the operation has a cache rule. */
  cacheStatus?: string;
  etag?: string;
}

export function isStreamed(data: Result['data']): data is Chunks {
  return data !== undefined && !(data instanceof Uint8Array);
}

/** The parsed data of a result that was asked for with a buffer of `MAX_WHOLE_BYTES`. */
export async function wholeData({ data }: Result): Promise<unknown> {
  if (!isStreamed(data)) return data && parseBigInts(toText(data));
  await data[Symbol.asyncIterator]().return?.();
  const message = `Dgraph's reply is larger than the ${MAX_WHOLE_BYTES / MIB} MiB that a handler can get.`;
  throw new GatewayError('RESULT_TOO_LARGE', message);
}

/** The result as a GraphQL response. */
export function toEnvelope(result: Result): BodyPart[] {
  const { errors, data } = result;
  if (!data) return [`{"errors":${JSON.stringify(errors)}${closing(result)}`];
  const inPlace = errors.length === 0 && !result.extensions && !isStreamed(data) && envelopeAround(data);
  if (inPlace) return [inPlace];
  const head = errors.length > 0 ? `{"errors":${JSON.stringify(errors)},"data":` : '{"data":';
  return [head, data, isStreamed(data) ? closingLater(result) : closing(result)];
}

/**
 * Data that is still in Dgraph's reply needs no copy: the comma before `extensions` becomes the closing brace.
 * No view of a reply covers that byte.
 */
function envelopeAround({ buffer, byteOffset, length }: Uint8Array): Uint8Array | undefined {
  if (byteOffset !== DATA_HEAD.length || byteOffset + length >= buffer.byteLength) return undefined;
  const envelope = new Uint8Array(buffer, 0, byteOffset + length + 1);
  if (!DATA_HEAD.every((byte, index) => envelope[index] === byte)) return undefined;
  envelope[envelope.length - 1] = CLOSE_BRACE;
  return envelope;
}

function closing({ extensions, lateErrors }: Result): string {
  const errors = lateErrors?.length ? `,"errors":${JSON.stringify(lateErrors)}` : '';
  return `${errors}${extensions ? `,"extensions":${toText(extensions)}` : ''}}`;
}

async function* closingLater(result: Result): Chunks {
  yield toBytes(closing(result));
}
