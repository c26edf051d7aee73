import type { Span, Trace } from './model.ts';

export interface Row {
  span: Span;
  parent?: Row;
  depth: number;
  /** Where the span starts and how long it lasts, as fractions of the whole trace. */
  left: number;
  width: number;
}

export interface Waterfall {
  duration: number;
  rows: Row[];
}

/** Orders the spans depth first. One whose parent never arrived becomes a root. */
export function toWaterfall({ spans }: Trace): Waterfall {
  const byStart = spans.toSorted((a, b) => a.start - b.start);
  const start = byStart[0]?.start ?? 0;
  const duration = Math.max(start, ...spans.map(({ end }) => end)) - start;
  const fraction = (ms: number) => (duration > 0 ? ms / duration : 0);
  const children = Map.groupBy(byStart, ({ parentId }) => parentId);
  const ids = new Set<string | undefined>(spans.map(({ id }) => id));

  const rows = new Map<Span, Row>();
  const visit = (span: Span, parent?: Row) => {
    if (rows.has(span)) return;
    const depth = parent ? parent.depth + 1 : 0;
    const row = {
      span,
      parent,
      depth,
      left: fraction(span.start - start),
      width: fraction(durationOf(span)),
    };
    rows.set(span, row);
    for (const child of children.get(span.id) ?? []) visit(child, row);
  };
  const roots = byStart.filter(({ parentId }) => !ids.has(parentId));
  // The second list reaches spans whose parents form a loop.
  for (const span of [...roots, ...byStart]) visit(span);
  return { duration, rows: [...rows.values()] };
}

export function durationOf({ start, end }: Span): number {
  return end - start;
}

/** The row itself, then its parent, and so on up to a root. */
export function* lineageOf(row: Row): Generator<Row> {
  for (let each: Row | undefined = row; each; each = each.parent) yield each;
}

/** Round times for an axis, in milliseconds. */
export function ticksOf(duration: number): number[] {
  if (!(duration > 0 && Number.isFinite(duration))) return [];
  const magnitude = 10 ** Math.floor(Math.log10(duration / 4));
  const step = magnitude * ([1, 2, 5].find((factor) => duration / (magnitude * factor) <= 5) ?? 10);
  return Array.from({ length: Math.ceil(duration / step) }, (_, index) =>
    Number((index * step).toPrecision(3)),
  );
}
