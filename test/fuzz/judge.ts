import type { Request } from './requests.ts';
import { toMain } from './schema.ts';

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
/** The refusals that docs/guards.md and docs/security.md describe. */
const REFUSALS = [VALUE_REFUSAL, 'UNFILTERED_MUTATION', 'TOO_COSTLY'];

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
 * Two failures follow from valid requests and the data, so no guard can foresee them, and the gateway rightly
 * reports them. They count as such only if Dgraph fails directly in the same way.
 */
export function unavoidableFailure(
  { type, plain }: Request,
  gateway: Answer,
  direct: Answer,
): string | undefined {
  const hasAggregate = /Aggregate\b.*(Min|Max|Sum|Avg)\b/.test(plain.query);
  if (type === 'mutation' && hasAggregate && direct.text.includes('a panic was trapped'))
    return "failure: Dgraph panics on an aggregate in a write's result";

  // A delete leaves the edges that lead to its node, unless they have an inverse. Root lists never show such a node.
  const namesToRootValue = type === 'mutation' ? 3 : 2;
  const isBehindEdge = ({ path = [], extensions }: ReplyError) =>
    !extensions?.code ||
    (extensions.code === 'DGRAPH_INCOMPLETE_DATA' &&
      path.filter((part) => !part.startsWith('number ')).length > namesToRootValue);
  const isDangling = gateway.status === 200 && parse(gateway.text).errors?.every(isBehindEdge);
  return isDangling && direct.text.includes('Non-nullable field')
    ? 'failure: an edge leads to a deleted node'
    : undefined;
}

/** Whether a vector of another length is taken depends on which node its index starts from, and that is random. */
export const VECTOR_LENGTH = 'a vector of another length, which only one copy took';

export function isAboutVectorLength({ text }: Answer): boolean {
  return text.includes('on vectors of different lengths');
}

export function hasErrors({ text }: Answer): boolean {
  return parse(text).errors !== undefined;
}

/** Whether the gateway said what Dgraph says directly. */
export function agree({ type }: Request, gateway: Answer, direct: Answer): boolean {
  const [ours, theirs] = [gateway, direct].map(({ text }) => {
    // A write went to the twin's types and nodes, whose ids differ and decide the order of lists.
    const isTwin = type === 'mutation';
    const { data, errors = [] } = parse(isTwin ? toMain(text).replace(NODE_ID, 'id') : text);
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

/** A message without what may differ: the DQL that the gateway removes, storage keys, and the `!` for a default. */
function gist(message: string): string {
  return message
    .replace(/(while lexing |an argument holds a character|while reading posting list)[\s\S]*/, '')
    .replaceAll('!', '');
}

function unordered(value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => JSON.stringify(unordered(item))).sort();
  if (typeof value !== 'object' || value === null) return value;
  return Object.entries(value).map(([key, item]) => [key, unordered(item)]);
}
