import { html } from 'hono/html';
import { applyFilter, type Filter, SHORT_ID_LENGTH, toQueryString, VIEWS, type View } from '../filter.ts';
import { formatDuration, formatTime } from '../format.ts';
import { toneOf } from '../marks.ts';
import type { Overview } from '../overview.ts';
import { type Html, renderLayout } from './layout.ts';
import { renderTrace } from './trace.ts';

/**
 * The list of recent traces, beside the one whose id begins with `chosenId`, or else the newest that is listed. The
 * page's script names that one in `keptId` from then on, so that a newer one doesn't take its place.
 */
export function renderTracesPage(
  recent: Overview[],
  filter: Filter,
  slowMs: number,
  { chosenId, keptId }: { chosenId?: string; keptId?: string } = {},
): Promise<string> {
  const listed = applyFilter(recent, filter, slowMs);
  const wantedId = keptId ?? chosenId;
  const shown = wantedId ? recent.find(({ trace }) => trace.id.startsWith(wantedId)) : listed[0];
  const query = toQueryString(filter);
  const empty = html`<p>${recent.length > 0 ? 'No trace matches.' : 'No traces yet.'}</p>`;
  return renderLayout(
    'Traces',
    chosenId ? 'trace' : 'list',
    html`<aside>
      <search>
        <input type="search" name="q" value="${filter.search}" placeholder="Search names, findings, errors" aria-label="Search traces">
        <div id="views" data-live>${renderViews(recent, filter, slowMs)}</div>
        <button id="newer" type="button" disabled>No newer traces</button>
      </search>
      <nav id="list" aria-label="Recent traces" aria-description="Move with the arrow keys" data-rows>${listed.length > 0 ? listed.map((each) => renderLink(each, query, each === shown)) : empty}</nav>
    </aside>
    <main id="trace" tabindex="-1" data-live data-trace="${shown?.trace.id}">
      <a id="back" class="back" href="/${query}">← All traces</a>
      ${shown ? renderTrace(shown) : renderWaiting(wantedId, recent.length > 0)}
    </main>`,
  );
}

function renderViews(recent: Overview[], filter: Filter, slowMs: number): Html {
  const hints: Record<View, string> = {
    all: 'Every trace',
    slow: `An operation took ${formatDuration(slowMs)} or more`,
    failed: 'The gateway, Dgraph or the site failed',
    mistakes: "Refusals, denied writes and callers' other mistakes",
  };
  const views = (Object.keys(VIEWS) as View[]).map((view) => {
    const narrowed = { ...filter, view };
    return html`<a href="/${toQueryString(narrowed)}" title="${hints[view]}" aria-current="${String(view === filter.view)}">${view} <small>${applyFilter(recent, narrowed, slowMs).length}</small></a>`;
  });
  const widened = toQueryString({ ...filter, operation: '' });
  return html`<div class="views">${views}</div>
    ${filter.operation && html`<a class="only" href="/${widened}" title="Show every operation">Only ${filter.operation} ✕</a>`}`;
}

function renderLink(
  { trace, title, action, mark, duration, operations }: Overview,
  query: string,
  isShown: boolean,
): Html {
  const [lead] = operations;
  const retried = lead?.handler?.retries.length ? 'retried' : undefined;
  const note = mark ?? retried ?? lead?.findings.find(({ kind }) => kind !== 'predicate')?.kind;
  return html`<a id="row-${trace.id}" href="/traces/${trace.id}${query}" tabindex="-1" class="${toneOf(mark)}" aria-current="${String(isShown)}">
    <b>${title}</b><span class="time">${formatDuration(lead?.duration ?? duration)}</span>
    <small>${formatTime(trace.receivedAt)}${action && ` · ${action}`}</small>${note && html`<span class="${mark ? 'mark' : 'chip'}">${note}</span>`}
  </a>`;
}

function renderWaiting(traceId: string | undefined, hasTraces: boolean): Html {
  if (traceId) {
    return html`<h1>Waiting for this trace</h1>
      <p><code>${traceId}</code> will appear as it arrives. If it doesn't, it was not sampled or is no longer kept.</p>`;
  }
  return hasTraces
    ? html`<h1>No trace matches</h1><p>The first one that does will appear here.</p>`
    : html`<h1>No traces yet</h1><p>Send a request to the gateway, and its trace will appear here.</p>`;
}

export function renderMissingPage(): Promise<string> {
  return renderLayout(
    'Traces',
    'plain',
    html`<main>
      <h1>There is no such page</h1>
      <p>A trace is at <code>/traces/</code> and its id, of which the first ${SHORT_ID_LENGTH} characters are enough.</p>
    </main>`,
  );
}
