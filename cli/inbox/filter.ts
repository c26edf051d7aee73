import { toneOf } from './marks.ts';
import type { Overview } from './overview.ts';

/** As many characters of an id as the example site and GraphiQL show. */
export const SHORT_ID_LENGTH = 8;
const REQUEST_ID = 'request.id';

/** The ways to narrow the list, by their value in the URL. */
export const VIEWS = {
  all: () => true,
  slow: ({ operations }, slowMs) => operations.some(({ duration }) => duration >= slowMs),
  failed: ({ mark }) => toneOf(mark) === 'failure',
  mistakes: ({ operations }) => operations.some(({ mark }) => toneOf(mark) === 'mistake'),
} satisfies Record<string, (overview: Overview, slowMs: number) => boolean>;

export type View = keyof typeof VIEWS;

export interface Filter {
  search: string;
  view: View;
  /** One operation's exact name, as the table of operations links to it. */
  operation: string;
}

export function readFilter({
  q = '',
  only = '',
  operation = '',
}: Record<string, string | undefined>): Filter {
  return { search: q, view: Object.hasOwn(VIEWS, only) ? (only as View) : 'all', operation };
}

export function toQueryString({ search, view, operation }: Filter): string {
  const entries = Object.entries({ q: search, only: view === 'all' ? '' : view, operation });
  const query = new URLSearchParams(entries.filter(([, value]) => value));
  return query.size > 0 ? `?${query}` : '';
}

/** Every word of the search must be somewhere in the trace. */
export function applyFilter(
  overviews: Overview[],
  { search, view, operation }: Filter,
  slowMs: number,
): Overview[] {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return overviews.filter(
    (overview) =>
      VIEWS[view](overview, slowMs) &&
      (!operation || overview.operations.some(({ name }) => name === operation)) &&
      words.every((word) => mentions(overview, word)),
  );
}

/** Any short text is somewhere in some id, and any number in some measure. So those don't count as words. */
function mentions(overview: Overview, word: string): boolean {
  const { text, ids } = searchablesOf(overview);
  if (word.length >= SHORT_ID_LENGTH && ids.some((id) => id.startsWith(word))) return true;
  return /^\d+$/.test(word)
    ? new RegExp(`(?<![\\w.:])${word}(?!\\w|\\.\\d)`).test(text)
    : text.includes(word);
}

const searchables = new WeakMap<Overview, { text: string; ids: string[] }>();

function searchablesOf(overview: Overview): { text: string; ids: string[] } {
  const known = searchables.get(overview);
  if (known) return known;
  const { trace, explanation, mark } = overview;
  const attributes = trace.spans.flatMap((span) => Object.entries(span.attributes));
  const isWords = ([key, value]: [string, string]) =>
    key.endsWith('status_code') ||
    !(key.startsWith('sentry.') || key === REQUEST_ID || /^[\d.]+$/.test(value));
  const texts = [
    // Without a mark, the headline holds figures.
    ...(mark ? [mark, explanation.headline] : []),
    ...trace.spans.flatMap(({ name, op }) => [name, op]),
    ...attributes.filter(isWords).map(([, value]) => value),
    ...trace.failures.map(({ title }) => title),
  ];
  const requestIds = attributes.filter(([key]) => key === REQUEST_ID).map(([, id]) => id.toLowerCase());
  const found = { text: texts.join('\n').toLowerCase(), ids: [trace.id, ...requestIds] };
  searchables.set(overview, found);
  return found;
}
