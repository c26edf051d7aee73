import { styleText } from 'node:util';
import { remedyOf } from './findings.ts';
import { formatDuration, shorten } from './format.ts';
import { type Tone, toneOf } from './marks.ts';
import type { Tier, Trace } from './model.ts';
import { type Overview, overviewOf, type ShownRow } from './overview.ts';
import type { TraceStore } from './store.ts';
import { durationOf } from './waterfall.ts';

const LABEL_COLUMNS = 44;
const BAR_COLUMNS = 28;
const MAX_ROWS = 40;
const MAX_ERRORS = 5;
const COLOURS = {
  browser: 'magenta',
  gateway: 'blue',
  cache: 'green',
  dgraph: 'cyan',
  app: 'white',
  failure: 'red',
  mistake: 'yellow',
} as const satisfies Record<Tier | Tone, string>;
const SIGNS = { failure: '✗', mistake: '!' } satisfies Record<Tone, string>;

/** A trace arrives in parts, and a browser sends its own about half a second after the gateway. */
const GATHER_MS = 1200;

/** Prints each trace shortly after it starts to arrive, and again if more of it comes later. */
export function printTraces(traces: TraceStore, inboxUrl: string): void {
  const waiting = new Set<string>();
  traces.on('change', ({ id }) => {
    if (waiting.has(id)) return;
    waiting.add(id);
    setTimeout(() => {
      waiting.delete(id);
      const trace = traces.get(id);
      if (trace) console.log(`\n${formatTrace(trace, inboxUrl)}`);
    }, GATHER_MS).unref();
  });
}

export function formatTrace(trace: Trace, inboxUrl: string): string {
  const overview = overviewOf(trace);
  const { title, explanation, mark, duration, operations, rows, pageRows } = overview;
  const tone = toneOf(mark);
  const toned = (text: string) => (tone ? styleText(COLOURS[tone], text) : text);
  const heading = [
    styleText('bold', toned(printable(title, 80))),
    ...(mark ? [toned(mark)] : []),
    formatDuration(duration),
    styleText('dim', `${inboxUrl}/traces/${trace.id}`),
  ].join('  ');
  // Under a development server a page load has a span for every module.
  if (rows[0]?.span.op === 'pageload' && !mark && operations.length === 0) return heading;

  const hidden =
    Math.max(rows.length - MAX_ROWS, 0) +
    Math.max(trace.failures.length - MAX_ERRORS, 0) +
    pageRows.length +
    trace.dropped;
  return [
    heading,
    ...(operations.length > 0 ? [`  ${toned(printable(explanation.headline, 500))}`] : []),
    ...(explanation.detail ? [`  ${printable(explanation.detail, 500)}`] : []),
    ...rows.slice(0, MAX_ROWS).map(formatRow),
    ...trace.failures
      .slice(0, MAX_ERRORS)
      .map(({ tier, title }) =>
        styleText(COLOURS.failure, `  ${SIGNS.failure} ${tier}: ${printable(title, 300)}`),
      ),
    ...(hidden > 0 ? [`  … and ${hidden} more`] : []),
    ...formatRemedy(overview),
  ].join('\n');
}

function formatRemedy({ explanation, operations: [lead] }: Overview): string[] {
  const { fromDgraph } = explanation;
  const remedy = explanation.remedy ?? (lead?.findings[0] && remedyOf(lead.findings[0]));
  if (!remedy) return [];
  const context = [lead?.document, fromDgraph && `Dgraph said: ${fromDgraph}`].filter(
    (text) => text !== undefined,
  );
  return [
    ...context.map((text) => styleText('dim', `  ${printable(text, 300)}`)),
    `  → ${printable(remedy, 500)}`,
  ];
}

function formatRow({ span, depth, left, width, tone, notes, findings }: ShownRow): string {
  const label = printable(`${'  '.repeat(Math.min(depth, 10))}${span.name}`, LABEL_COLUMNS);
  const before = Math.min(Math.round(left * BAR_COLUMNS), BAR_COLUMNS - 1);
  const filled = Math.min(Math.max(Math.round(width * BAR_COLUMNS), 1), BAR_COLUMNS - before);
  const bar = (' '.repeat(before) + '█'.repeat(filled)).padEnd(BAR_COLUMNS);
  const facts = [...notes, ...new Set(findings.map(({ kind }) => kind))].join(', ');
  return [
    ' ',
    styleText(COLOURS[span.tier], span.tier.padEnd(7)),
    label.padEnd(LABEL_COLUMNS),
    styleText(COLOURS[tone ?? span.tier], bar),
    formatDuration(durationOf(span)).padStart(9),
    ...(tone ? [styleText(COLOURS[tone], SIGNS[tone])] : []),
    ...(facts ? [styleText('dim', printable(facts, 120))] : []),
  ].join(' ');
}

/** Control characters would let a caller's text move the cursor or forge a line. */
function printable(text: string, columns: number): string {
  return shorten(text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, ' '), columns);
}
