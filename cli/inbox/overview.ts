import { measuresOf, weighFindings } from './evidence.ts';
import { type Explanation, explain, explainFailure } from './explanation.ts';
import { formatDuration } from './format.ts';
import { JOB_OPS } from './handlers.ts';
import { MARKS, type Mark, type Tone, toneOf } from './marks.ts';
import type { Finding, Span, Trace } from './model.ts';
import { findOperations, type Operation } from './operations.ts';
import { durationOf, lineageOf, type Row, toWaterfall } from './waterfall.ts';

const CACHE_USES = new Map([
  ['cache.put', 'stored'],
  ['cache.flush', 'cleared'],
]);

export interface ShownRow extends Row {
  tone?: Tone;
  /** The figures worth seeing without opening the span. */
  notes: string[];
  /** Those that its figures bear out. */
  findings: Finding[];
}

/** All that the pages and the terminal say about a trace. */
export interface Overview {
  trace: Trace;
  /** The names of its operations, or else of its root span. */
  title: string;
  /** What happened in the browser or app to cause the operations, or that they are a job. */
  action?: string;
  explanation: Explanation;
  mark?: Mark;
  /** Of what the trace began with. Later clicks can join the trace of a page load. */
  duration: number;
  /** From its first span's start to its last span's end. */
  extent: number;
  /** The one that the explanation is about comes first. */
  operations: Operation[];
  rows: ShownRow[];
  /** A page load has a span for every file, which would bury the operations. */
  pageRows: ShownRow[];
}

// Every open page asks for all traces more than once a second.
const known = new WeakMap<Trace, { items: number; overview: Overview }>();

export function overviewOf(trace: Trace): Overview {
  const items = trace.spans.length + trace.failures.length;
  const cached = known.get(trace);
  if (cached?.items === items) return cached.overview;
  const overview = survey(trace);
  known.set(trace, { items, overview });
  return overview;
}

function survey(trace: Trace): Overview {
  const { duration: extent, rows } = toWaterfall(trace);
  const found = findOperations(rows, trace.failures);
  const gravity = ({ mark }: Operation) => (mark ? MARKS.indexOf(mark) : MARKS.length);
  const operations = found.toSorted((a, b) => gravity(a) - gravity(b) || b.duration - a.duration);
  const [lead] = operations;
  const root = rows[0]?.span;
  const [failure] = trace.failures;
  const title =
    [...new Set(operations.map(({ name }) => name))].join(', ') ||
    root?.name ||
    failure?.title ||
    'Empty trace';

  let mark = lead?.mark;
  const duration = Math.max(root ? durationOf(root) : 0, lead?.duration ?? 0);
  let explanation = lead ? explain(lead) : { headline: `${title} took ${formatDuration(duration)}.` };
  // A site's own error counts, unless the gateway has already said what was wrong with the request.
  if (!mark && (failure || root?.failed)) {
    mark = 'failed';
    explanation = failure ? explainFailure(failure) : { headline: `${root?.name} failed.` };
  }

  const tones = tonesOf(operations);
  // A handler makes many calls, and the brief phases of each would bury its steps.
  const inHandlers = new Set(operations.flatMap(({ handler, spans }) => (handler ? spans : [])));
  const isClutter = (span: Span) =>
    inHandlers.has(span) && span.op === 'db.dgraph.phase' && durationOf(span) < 1;
  const shown = rows
    .filter(({ span }) => !isClutter(span))
    .map((row) => ({
      ...row,
      tone: tones.get(row.span) ?? (row.span.failed ? ('failure' as const) : undefined),
      notes: notesOn(row.span),
      findings: weighFindings(row.span).evident,
    }));
  const isPageRow = ({ span, tone }: ShownRow) => lead && !tone && /^(resource|browser)\./.test(span.op);
  return {
    trace,
    title,
    action: lead && root && actionOf(root),
    explanation,
    mark,
    duration,
    extent,
    operations,
    rows: shown.filter((row) => !isPageRow(row)),
    pageRows: shown.filter(isPageRow),
  };
}

function actionOf({ tier, op, name }: Span): string | undefined {
  if (tier !== 'gateway') return name;
  return JOB_OPS.includes(op) ? 'job' : undefined;
}

/** Sentry gives every 4xx an error status, in the browser too. Those spans take the tone of their operation. */
function tonesOf(gravestFirst: Operation[]): Map<Span, Tone | undefined> {
  const tones = new Map<Span, Tone | undefined>();
  for (const { row, spans, mark, handler } of gravestFirst.toReversed()) {
    // A handler that went on after a failed try or fetch has not failed.
    if (handler) for (const span of spans) if (span.failed) tones.set(span, 'mistake');
    const related = [...lineageOf(row).map(({ span }) => span), ...spans];
    if (mark)
      for (const span of [row.span, ...related.filter(({ failed }) => failed)]) tones.set(span, toneOf(mark));
  }
  return tones;
}

function notesOn(span: Span): string[] {
  const { op, attributes } = span;
  const { uids, size } = measuresOf(span);
  const attempt = Number(attributes['db.dgraph.attempt']);
  return [
    op === 'cache.get' ? (attributes['cache.hit'] === 'true' ? 'hit' : 'miss') : CACHE_USES.get(op),
    attempt > 1 ? `attempt ${attempt}` : undefined,
    attributes['handler.error_code'] ?? attributes['error.type'],
    attributes['graphql.rule'],
    uids,
    size,
  ].filter((note) => note !== undefined);
}
