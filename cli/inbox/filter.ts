import { toneOf } from './marks.ts';
import type { Overview } from './overview.ts';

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
      words.every((word) => textOf(overview).includes(word)),
  );
}

const texts = new WeakMap<Overview, string>();

function textOf(overview: Overview): string {
  const { trace, summary, mark } = overview;
  const ownValues = (attributes: Record<string, string>) =>
    Object.entries(attributes).flatMap(([key, value]) => (key.startsWith('sentry.') ? [] : [value]));
  const text =
    texts.get(overview) ??
    [
      trace.id,
      summary,
      mark,
      ...trace.spans.flatMap(({ name, op, attributes }) => [name, op, ...ownValues(attributes)]),
      ...trace.failures.map(({ title }) => title),
    ]
      .join('\n')
      .toLowerCase();
  texts.set(overview, text);
  return text;
}
