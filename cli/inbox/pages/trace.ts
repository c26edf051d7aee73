import { html } from 'hono/html';
import { type Explanation, explain } from '../explanation.ts';
import { remedyOf } from '../findings.ts';
import { formatCount, formatDuration, formatTime, shorten } from '../format.ts';
import { toneOf } from '../marks.ts';
import type { Attributes, Failure, Finding } from '../model.ts';
import type { Operation } from '../operations.ts';
import type { Overview, ShownRow } from '../overview.ts';
import { formatQuery } from '../query.ts';
import { durationOf, ticksOf } from '../waterfall.ts';
import { type Html, renderChips } from './layout.ts';

const MAX_INDENT = 12;
const MAX_HEADLINE_CHARS = 400;
const MAX_QUERIES = 20;

const percent = (fraction: number) => `${(fraction * 100).toFixed(2)}%`;

export function renderTrace({
  trace,
  title,
  action,
  explanation,
  mark,
  duration,
  extent,
  operations,
  rows,
  pageRows,
}: Overview): Html {
  return html`<div id="opening-${trace.id}" class="opening ${toneOf(mark)}">
      <p>${mark && html`<span class="mark">${mark}</span>`} <b>${title}</b>${action && ` · ${action}`} · ${formatDuration(duration)} · ${formatTime(trace.receivedAt)} · <code>${trace.id}</code></p>
      <h1>${shorten(explanation.headline, MAX_HEADLINE_CHARS)}</h1>
      ${renderAdvice(explanation, operations[0])}
    </div>
    <div id="spans-${trace.id}">${rows.length > 0 ? renderWaterfall(rows, extent) : html`<p>No spans arrived: errors are reported on unsampled traces too.</p>`}</div>
    ${pageRows.length > 0 && html`<details id="page-${trace.id}" class="fold"><summary>${formatCount(pageRows.length, 'span')} from loading the page</summary>${renderWaterfall(pageRows, extent)}</details>`}
    ${trace.dropped > 0 && html`<p>${trace.dropped} more did not fit in the inbox.</p>`}
    ${trace.failures.length > 0 && html`<section id="errors-${trace.id}"><h2>Errors</h2><div class="card">${trace.failures.map((failure, index) => renderFailure(failure, `error-${trace.id}-${index}`))}</div></section>`}
    ${operations.slice(0, MAX_QUERIES).map((operation, index) => html`<section id="query-${operation.row.span.id}">${renderQuery(operation, index === 0)}</section>`)}`;
}

function renderAdvice({ detail, remedy, fromDgraph }: Explanation, operation: Operation | undefined): Html {
  // Below a likelier finding, the wasted reads are only its effect.
  const findings = renderFindings(
    operation?.findings.filter(({ kind }, index) => index === 0 || kind !== 'read_amplification') ?? [],
  );
  const items = remedy
    ? [
        html`<li><span class="chip">${operation?.code ?? 'What to do'}</span><span>${remedy}</span></li>`,
        ...findings,
      ]
    : findings;
  return html`${detail && html`<p class="detail">${detail}</p>`}
    ${items.length > 0 && html`<ul class="findings">${items}</ul>`}
    ${fromDgraph && html`<p class="detail">Dgraph said: ${fromDgraph}</p>`}`;
}

/** For the entries of a batch that the trace doesn't open on. */
function renderTrouble(operation: Operation): Html | undefined {
  const explanation = explain(operation);
  if (!explanation.remedy && operation.findings.length === 0) return undefined;
  return html`<p class="cause">${shorten(explanation.headline, MAX_HEADLINE_CHARS)}</p>${renderAdvice(explanation, operation)}`;
}

/** One entry for each kind, however many places have it. */
function renderFindings(findings: Finding[]): Html[] {
  return [...Map.groupBy(findings.filter(remedyOf), ({ kind }) => kind)].map(([kind, alike]) => {
    const [first] = alike as [Finding];
    const places = alike.map(({ place }) => place).join(', ');
    return html`<li><span class="chip">${kind}</span><span><code>${places}</code> ${remedyOf(first)}</span></li>`;
  });
}

function renderWaterfall(rows: ShownRow[], duration: number): Html {
  const ticks = ticksOf(duration);
  const label = (ms: number) => (duration >= 2000 ? `${ms / 1000} s` : `${ms} ms`);
  return html`<section class="card waterfall" style="--tick: ${percent(ticks[1] ? ticks[1] / duration : 1)}">
    <div class="axis"><span class="track">${ticks.map((ms) => html`<small style="left: ${percent(ms / duration)}">${ms === 0 ? 0 : label(ms)}</small>`)}</span></div>
    ${rows.map(renderRow)}
  </section>`;
}

function renderRow({ span, depth, left, width, tone, notes, findings }: ShownRow): Html {
  const hasFacts = notes.length + findings.length > 0;
  const kinds = findings.map(({ kind, place }) => (kind === 'predicate' ? place : kind));
  return html`<details id="span-${span.id}" class="span ${span.tier} ${tone}">
    <summary>
      <span class="tier">${span.tier}</span>
      <span class="label" style="--depth: ${Math.min(depth, MAX_INDENT)}">
        <span class="name" title="${span.name}">${span.name} <small>${span.op}</small></span>
        ${hasFacts && html`<span class="facts">${notes.length > 0 && html`<b>${notes.join(' · ')}</b>`}${renderChips(kinds)}</span>`}
      </span>
      <span class="track"><i style="left: ${percent(left)}; width: ${percent(width)}"></i></span>
      <span class="time">${formatDuration(durationOf(span))}</span>
    </summary>
    ${renderAttributes(`sentry-${span.id}`, span.attributes, { 'span id': span.id, ...(span.parentId && { 'span parent': span.parentId }) })}
  </details>`;
}

function renderFailure({ tier, title, frames, attributes }: Failure, id: string): Html {
  return html`<details id="${id}" class="error ${tier}">
    <summary><span class="tier">${tier}</span><span>${title}</span></summary>
    ${renderAttributes(`sentry-${id}`, attributes)}
    ${frames.length > 0 && html`<pre>${frames.join('\n')}</pre>`}
  </details>`;
}

/** What is there only for Sentry's sake is folded away. */
function renderAttributes(foldId: string, attributes: Attributes, ids: Attributes = {}): Html {
  const entries = Object.entries(attributes).sort(([a], [b]) => a.localeCompare(b));
  const { own = [], sentry = [] } = Object.groupBy(entries, ([key]) =>
    key.startsWith('sentry.') || key === 'db.dgraph.findings_escaped' ? 'sentry' : 'own',
  );
  const folded = [...sentry, ...Object.entries(ids)];
  const list = (pairs: [string, string][]) =>
    pairs.length > 0 && html`<dl>${pairs.map(([key, value]) => html`<dt>${key}</dt><dd>${value}</dd>`)}</dl>`;
  return html`<div class="attributes">
    ${list(own)}
    ${folded.length > 0 && html`<details id="${foldId}" class="fold"><summary>Sentry's own attributes</summary>${list(folded)}</details>`}
  </div>`;
}

function renderQuery(operation: Operation, isExplained: boolean): Html | undefined {
  const { row, document, code, handler, call, findings, latentFindings } = operation;
  const name = (handler && call?.name) || operation.name;
  const advice = isExplained ? undefined : renderTrouble(operation);
  if (!document) {
    const note =
      code === 'GRAPHQL_PARSE_FAILED' &&
      html`<p>The document is not shown, because its literals can't be masked until it parses.</p>`;
    return note || advice ? html`<h2>${name}</h2>${advice}${note}` : undefined;
  }
  const latent = latentFindings.filter(remedyOf);
  const lines = formatQuery(document, findings).map(({ text, findingKinds }) =>
    findingKinds.length > 0
      ? html`<mark>${text} ${renderChips(findingKinds)}</mark>`
      : html`<span>${text}</span>`,
  );
  return html`<h2>${name} <small>with ? for every literal</small></h2>
    ${advice}
    <pre class="card query">${lines}</pre>
    ${latent.length > 0 && html`<details id="latent-${row.span.id}" class="fold"><summary>What could matter with more data</summary><ul class="findings">${renderFindings(latent)}</ul></details>`}`;
}
