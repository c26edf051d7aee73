import { styleText } from 'node:util';
import type { Tier, Trace } from './model.ts';
import type { TraceStore } from './store.ts';
import { formatDuration, type Row, toWaterfall } from './waterfall.ts';

const LABEL_COLUMNS = 44;
const BAR_COLUMNS = 28;
const MAX_ROWS = 40;
const MAX_ERRORS = 5;
const COLOURS = {
  browser: 'magenta',
  gateway: 'yellow',
  dgraph: 'cyan',
  app: 'green',
} as const satisfies Record<Tier, string>;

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
  const { title, duration, failed, rows } = toWaterfall(trace);
  const heading = [
    styleText(failed ? ['bold', 'red'] : 'bold', printable(title, 80)),
    formatDuration(duration),
    styleText('dim', `${inboxUrl}/traces/${trace.id}`),
  ].join('  ');
  // Under a development server a page load has a span for every module.
  if (rows[0]?.span.op === 'pageload' && !failed && rows.every(({ span }) => span.tier === 'browser'))
    return heading;

  const hidden =
    Math.max(rows.length - MAX_ROWS, 0) + Math.max(trace.failures.length - MAX_ERRORS, 0) + trace.dropped;
  return [
    heading,
    ...rows.slice(0, MAX_ROWS).map(formatRow),
    ...trace.failures
      .slice(0, MAX_ERRORS)
      .map(({ tier, title }) => styleText('red', `  ✗ ${tier}: ${printable(title, 300)}`)),
    ...(hidden > 0 ? [`  … and ${hidden} more`] : []),
  ].join('\n');
}

function formatRow({ span, depth, left, width }: Row): string {
  const label = printable(`${'  '.repeat(Math.min(depth, 10))}${span.name}`, LABEL_COLUMNS);
  const before = Math.min(Math.round(left * BAR_COLUMNS), BAR_COLUMNS - 1);
  const filled = Math.min(Math.max(Math.round(width * BAR_COLUMNS), 1), BAR_COLUMNS - before);
  const bar = (' '.repeat(before) + '█'.repeat(filled)).padEnd(BAR_COLUMNS);
  return [
    ' ',
    styleText(COLOURS[span.tier], span.tier.padEnd(7)),
    label.padEnd(LABEL_COLUMNS),
    styleText(span.failed ? 'red' : COLOURS[span.tier], bar),
    formatDuration(span.end - span.start).padStart(9) + (span.failed ? ' ✗' : ''),
  ].join(' ');
}

/** Control characters would let a caller's text move the cursor or forge a line. */
function printable(text: string, columns: number): string {
  const plain = text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, ' ');
  return plain.length > columns ? `${plain.slice(0, columns - 1)}…` : plain;
}
