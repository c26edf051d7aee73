import type { Request } from './requests.ts';
import { toMain } from './schema.ts';

export interface Answer {
  status: number;
  text: string;
}

interface Reply {
  data?: unknown;
  errors?: { message: string; extensions?: { code?: string } }[];
}

export const VALUE_REFUSAL = 'GRAPHQL_VALIDATION_FAILED';
/** The refusals that docs/guards.md and docs/security.md describe. */
const REFUSALS = [VALUE_REFUSAL, 'UNFILTERED_MUTATION', 'TOO_COSTLY'];

/** What the gateway's answer shows by itself: a refusal, a breach, or nothing yet. */
export function judgeAlone({ isOrdinary }: Request, { status, text }: Answer) {
  if (status !== 200) return { breach: `status ${status}` };
  const code = parse(text).errors?.find((error) => error.extensions?.code)?.extensions?.code;
  if (code === undefined) return {};
  if (!REFUSALS.includes(code)) return { breach: code };
  return code === VALUE_REFUSAL && isOrdinary
    ? { breach: 'an ordinary request was refused' }
    : { refusal: code };
}

/**
 * Dgraph panics on a valid request for the minimum, maximum, sum or mean over an edge whose nodes all lack the
 * value. That depends on the data, so no guard can foresee it, and the gateway rightly reports it.
 */
export const AGGREGATE_PANIC = 'a panic over an aggregate of no values, as directly';

export function mayPanicOnAggregate({ plain }: Request): boolean {
  return /Aggregate\b.*(Min|Max|Sum|Avg)\b/.test(plain.query);
}

export function hasErrors({ text }: Answer): boolean {
  return parse(text).errors !== undefined;
}

/** Whether the gateway said what Dgraph says directly. */
export function agree({ type }: Request, gateway: Answer, direct: Answer): boolean {
  const [ours, theirs] = [gateway, direct].map(({ text }) => {
    // A write went to the twin's types and nodes, whose ids differ and decide the order of lists.
    const isTwin = type === 'mutation';
    const { data, errors = [] } = parse(isTwin ? toMain(text).replace(/0x[\da-f]+/g, 'id') : text);
    const messages = errors.map(({ message }) => gist(message));
    return JSON.stringify([isTwin ? unordered(data) : data, [...new Set(messages)].sort()]);
  });
  return ours === theirs;
}

function parse(text: string): Reply {
  // Numbers are compared by their digits.
  const keepDigits = (_key: string, value: unknown, context?: { source: string }) =>
    typeof value === 'number' ? `number ${context?.source}` : value;
  return JSON.parse(text, keepDigits);
}

/** A message without what may differ: the DQL that the gateway removes, and the `!` that replaces a default. */
function gist(message: string): string {
  return message.replace(/(while lexing |an argument holds a character)[\s\S]*/, '').replaceAll('!', '');
}

function unordered(value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => JSON.stringify(unordered(item))).sort();
  if (typeof value !== 'object' || value === null) return value;
  return Object.entries(value).map(([key, item]) => [key, unordered(item)]);
}
