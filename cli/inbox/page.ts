import { html } from 'hono/html';
import type { Attributes, Failure, Trace } from './model.ts';
import { formatDuration, type Row, toWaterfall } from './waterfall.ts';

const MAX_INDENT = 12;

/** The list of recent traces, beside the chosen one or else the newest. `html` escapes every value. */
export async function renderPage(recent: Trace[], chosenId?: string): Promise<string> {
  const shown = chosenId ? recent.find(({ id }) => id === chosenId) : recent[0];
  const page = await html`<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>Traces · dgraph-edge</title>
    <link rel="icon" href="data:,">
    <link rel="stylesheet" href="/inbox.css">
    <script type="module" src="/inbox.js"></script>
  </head>
  <body>
    <header><a href="/"><strong>dgraph-edge</strong> local traces</a><a href="/graphiql">GraphiQL</a></header>
    <nav aria-label="Recent traces">${recent.map((trace) => renderLink(trace, trace === shown))}</nav>
    <main>${shown ? renderTrace(shown) : renderWaiting(chosenId)}</main>
  </body>
</html>`;
  return String(page);
}

function renderWaiting(traceId?: string) {
  return traceId
    ? html`<h1>Waiting for this trace</h1>
      <p><code>${traceId}</code> will appear as it arrives. If it doesn't, it was not sampled or is no longer kept.</p>`
    : html`<h1>No traces yet</h1><p>Send a request to the gateway, and its trace will appear here.</p>`;
}

function renderLink(trace: Trace, isShown: boolean) {
  const { title, duration, failed } = toWaterfall(trace);
  return html`<a href="/traces/${trace.id}" class="${failed ? 'failed' : ''}" aria-current="${String(isShown)}">
    <b>${title}</b>
    <small>${new Date(trace.receivedAt).toLocaleTimeString('en-GB')} · ${formatDuration(duration)}${failed ? ' · failed' : ''}</small>
  </a>`;
}

function renderTrace(trace: Trace) {
  const { title, duration, rows } = toWaterfall(trace);
  return html`<h1>${title}</h1>
    <p><code>${trace.id}</code> · ${formatDuration(duration)} · ${rows.length} ${rows.length === 1 ? 'span' : 'spans'}</p>
    ${rows.length > 0 ? html`<section>${rows.map(renderRow)}</section>` : html`<p>No spans arrived: errors are reported on unsampled traces too.</p>`}
    ${trace.dropped > 0 ? html`<p>${trace.dropped} more did not fit in the inbox.</p>` : ''}
    ${trace.failures.length > 0 ? html`<h2>Errors</h2><section>${trace.failures.map((failure, index) => renderFailure(failure, `error-${trace.id}-${index}`))}</section>` : ''}`;
}

function renderRow({ span, depth, left, width }: Row) {
  const percent = (fraction: number) => `${(fraction * 100).toFixed(2)}%`;
  return html`<details id="span-${span.id}" class="span ${span.tier} ${span.failed ? 'failed' : ''}">
    <summary>
      <span class="tier">${span.tier}</span>
      <span class="name" style="padding-left: ${Math.min(depth, MAX_INDENT) * 0.8}rem" title="${span.name}">${span.name} <small>${span.op}</small></span>
      <span class="track"><i style="left: ${percent(left)}; width: ${percent(width)}"></i></span>
      <span class="time">${formatDuration(span.end - span.start)}</span>
    </summary>
    ${renderAttributes({ ...span.attributes, 'span id': span.id, ...(span.parentId && { 'span parent': span.parentId }) })}
  </details>`;
}

function renderFailure({ tier, title, frames, attributes }: Failure, id: string) {
  return html`<details id="${id}" class="error ${tier}">
    <summary><span class="tier">${tier}</span><span>${title}</span></summary>
    ${renderAttributes(attributes)}
    ${frames.length > 0 ? html`<pre>${frames.join('\n')}</pre>` : ''}
  </details>`;
}

function renderAttributes(attributes: Attributes) {
  // The SDK's own bookkeeping comes last.
  const rank = (key: string) => `${Number(/^(sentry\.|span )/.test(key))}${key}`;
  const entries = Object.entries(attributes).sort(([a], [b]) => rank(a).localeCompare(rank(b)));
  return html`<dl>${entries.map(([key, value]) => html`<dt>${key}</dt><dd>${value}</dd>`)}</dl>`;
}
