import type { Span, Trace } from './model.ts';

export interface Row {
  span: Span;
  depth: number;
  /** Where the span starts and how long it lasts, as fractions of the whole trace. */
  left: number;
  width: number;
}

export interface Waterfall {
  title: string;
  duration: number;
  failed: boolean;
  rows: Row[];
}

/** Orders the spans depth first. One whose parent never arrived becomes a root. */
export function toWaterfall({ spans, failures }: Trace): Waterfall {
  const byStart = spans.toSorted((a, b) => a.start - b.start);
  const start = byStart[0]?.start ?? 0;
  const duration = Math.max(start, ...spans.map(({ end }) => end)) - start;
  const fraction = (ms: number) => (duration > 0 ? ms / duration : 0);
  const children = Map.groupBy(byStart, ({ parentId }) => parentId);
  const ids = new Set<string | undefined>(spans.map(({ id }) => id));

  const rows = new Map<Span, Row>();
  const visit = (span: Span, depth: number) => {
    if (rows.has(span)) return;
    rows.set(span, {
      span,
      depth,
      left: fraction(span.start - start),
      width: fraction(span.end - span.start),
    });
    for (const child of children.get(span.id) ?? []) visit(child, depth + 1);
  };
  const roots = byStart.filter(({ parentId }) => !ids.has(parentId));
  // The second list reaches spans whose parents form a loop.
  for (const span of [...roots, ...byStart]) visit(span, 0);

  return {
    title: (roots[0] ?? byStart[0])?.name ?? failures[0]?.title ?? 'Empty trace',
    duration,
    failed: failures.length > 0 || spans.some(({ failed }) => failed),
    rows: [...rows.values()],
  };
}

export function formatDuration(ms: number): string {
  if (ms >= 1000) return `${(ms / 1000).toFixed(2)} s`;
  return `${ms.toFixed(ms < 10 ? 2 : 1)} ms`;
}
