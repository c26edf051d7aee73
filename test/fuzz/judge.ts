import type { Request } from './requests/requests.ts';

export interface Answer {
  status: number;
  text: string;
}

interface ReplyError {
  message: string;
  path?: string[];
  extensions?: { code?: string };
}

interface Reply {
  data?: unknown;
  errors?: ReplyError[];
}

export const VALUE_REFUSAL = 'GRAPHQL_VALIDATION_FAILED';
/** The refusals that docs/guards.md, docs/security.md and src/README.md describe. */
const REFUSALS = [VALUE_REFUSAL, 'GRAPHQL_PARSE_FAILED', 'UNFILTERED_MUTATION', 'TOO_COSTLY'];

// An error that quotes an edge gives its two nodes in decimal.
const NODE_ID = /0x[\da-f]+|(?<=Edge: entity:|\bvalue_id:)\d+/g;

/** What the gateway's answer shows by itself: a refusal, a breach, or nothing yet. */
export function judgeAlone({ status, text }: Answer): { breach?: string; refusal?: string } {
  if (status !== 200) return { breach: `status ${status}` };
  const code = parse(text).errors?.find((error) => error.extensions?.code)?.extensions?.code;
  if (code === undefined) return {};
  return REFUSALS.includes(code) ? { refusal: code } : { breach: code };
}

/**
 * These failures follow from valid requests and the data, so no guard can foresee them, and the gateway rightly
 * reports them. They count as such only if Dgraph fails directly in the same way.
 */
export function unavoidableFailure(
  { type, plain, setsGuardedKey }: Request,
  gateway: Answer,
  direct: Answer,
  isDamaged: boolean,
): string | undefined {
  const hasAggregate = /Aggregate\b.*(Min|Max|Sum|Avg)\b/.test(plain.query);
  if (type === 'mutation' && hasAggregate && direct.text.includes('a panic was trapped'))
    return "failure: Dgraph panics on an aggregate in a write's result";

  // The panic takes the whole reply, so nobody knows whether the other field has run.
  if (setsGuardedKey && plain.query.includes(' r1: ') && direct.text.includes('a panic was trapped'))
    return 'failure: Dgraph panics on a denied update of a key, beside another write';

  const isIncomplete = ({ extensions }: ReplyError) =>
    !extensions?.code || extensions.code === 'DGRAPH_INCOMPLETE_DATA';
  const isReported = gateway.status === 200 && parse(gateway.text).errors?.every(isIncomplete);
  return isDamaged && isReported && /Non-nullable field|An object type was returned/.test(direct.text)
    ? 'failure: a read meets the damage that a stated limit allows'
    : undefined;
}

/** Whether a vector of another length is taken depends on which node its index starts from, and that is random. */
export const VECTOR_LENGTH = 'a vector of another length, which Dgraph takes only sometimes';

export function isAboutVectorLength({ text }: Answer): boolean {
  return text.includes('on vectors of different lengths');
}

/** What Dgraph refuses, unless the gateway has put a default there. */
const GAPS = {
  'an empty set': 'failed because not able to find set args in update mutation',
  "a nested node's null": 'Type mismatched for Value `null`, expected: Int64',
  'a null that sets two mentions of a node apart': 'duplicate XID found',
};

export function filledByDefault(gateway: Answer, direct: Answer): string | undefined {
  const count = (error: string, answer: Answer) =>
    errorsOf(answer).filter((each) => each.includes(error)).length;
  const [gap] = Object.entries(GAPS).find(([, error]) => count(error, direct) > count(error, gateway)) ?? [];
  return gap && `repaired: a default fills ${gap}, which Dgraph would refuse`;
}

export function errorsOf({ text }: Answer): string[] {
  return parse(text).errors?.map(({ message }) => message) ?? [];
}

/** Dgraph writes such DQL for some lists with `@auth` below them, whatever is stored. */
export const BROKEN_DQL =
  /Some variables are (used but not defined|defined but not used|declared multiple times)|Variables are not used properly/;

const DAY_MS = 86_400_000;

/** `$now` moves on between two runs of a write. No other date in the run is near the present. */
export function withoutPassingTime(text: string): string {
  return text.replace(/\d{4}-\d\d-\d\dT[\d:]{8}(Z|[+-][\d:]{5})/g, (date) =>
    Math.abs(Date.parse(date) - Date.now()) < DAY_MS ? 'now' : date,
  );
}

/** Whether the gateway said what Dgraph says directly. */
export function agree({ type }: Request, gateway: Answer, direct: Answer): boolean {
  const [ours, theirs] = [gateway, direct].map(({ text }) => {
    // Each run of a write gives its new nodes other ids, which decide the order of lists.
    const isWrite = type === 'mutation';
    const { data, errors = [] } = parse(isWrite ? withoutPassingTime(text).replace(NODE_ID, 'id') : text);
    const messages = errors.map(({ message }) => gist(message));
    return JSON.stringify([isWrite ? unordered(data) : data, [...new Set(messages)].sort()]);
  });
  return ours === theirs;
}

function parse(text: string): Reply {
  // Numbers are compared by their digits.
  const keepDigits = (_key: string, value: unknown, context?: { source: string }) =>
    typeof value === 'number' ? `number ${context?.source}` : value;
  return JSON.parse(text, keepDigits);
}

/** A message without what may differ: generated DQL and places in it, storage keys, and the `!` for a default. */
function gist(message: string): string {
  return message
    .replace(/(while lexing |an argument holds a character|while reading posting list)[\s\S]*/, '')
    .replace(/(?<=Dgraph execution failed because )line \d+ column \d+: /, '')
    .replaceAll('!', '');
}

function unordered(value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => JSON.stringify(unordered(item))).sort();
  if (typeof value !== 'object' || value === null) return value;
  return Object.entries(value).map(([key, item]) => [key, unordered(item)]);
}
