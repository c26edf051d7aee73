import { html } from 'hono/html';
import { toQueryString, type View } from '../filter.ts';
import { formatCount, formatDuration } from '../format.ts';
import type { Tone } from '../marks.ts';
import type { Overview } from '../overview.ts';
import { type OperationStatistics, statisticsOf } from '../statistics.ts';
import { type Html, renderChips, renderLayout } from './layout.ts';

export function renderOperationsPage(recent: Overview[]): Promise<string> {
  const statistics = statisticsOf(recent);
  return renderLayout(
    'Operations',
    'plain',
    html`<main id="operations">
      <h1>Operations</h1>
      <p id="scope" data-live>${statistics.length > 0 ? `Time in the gateway and below it, over the last ${formatCount(recent.length, 'trace')}.` : 'Send a request to the gateway, and its operation will appear here.'}</p>
      <div class="card"><table>
        <thead><tr>${['Operation', 'Count', 'p50', 'p95', 'Failed', 'Mistakes'].map((name) => html`<th scope="col">${name}</th>`)}</tr></thead>
        <tbody id="statistics" data-rows>${statistics.map(renderRow)}</tbody>
      </table></div>
    </main>`,
  );
}

function renderRow({ name, count, p50, p95, failures, mistakes, findingKinds }: OperationStatistics): Html {
  const link = (view: View) => `/${toQueryString({ search: '', view, operation: name })}`;
  const errors = (errorCount: number, view: View, tone: Tone) =>
    errorCount > 0 ? html`<a class="${tone}" href="${link(view)}">${errorCount}</a>` : html`<small>0</small>`;
  return html`<tr id="operation-${name}">
    <th scope="row"><a href="${link('all')}">${name}</a> ${renderChips(findingKinds.filter((kind) => kind !== 'predicate'))}</th>
    <td>${count}</td>
    <td>${formatDuration(p50)}</td>
    <td>${formatDuration(p95)}</td>
    <td>${errors(failures, 'failed', 'failure')}</td>
    <td>${errors(mistakes, 'mistakes', 'mistake')}</td>
  </tr>`;
}
