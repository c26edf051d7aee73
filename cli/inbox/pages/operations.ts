import { html } from 'hono/html';
import { toQueryString, type View } from '../filter.ts';
import { formatCount, formatDuration } from '../format.ts';
import type { Tone } from '../marks.ts';
import type { Overview } from '../overview.ts';
import { type OperationStatistics, statisticsOf } from '../statistics.ts';
import { type Html, renderChips, renderLayout } from './layout.ts';

export function renderOperationsPage(recent: Overview[]): Promise<string> {
  const statistics = statisticsOf(recent);
  const table = html`<p>Time in the gateway and below it, over the last ${formatCount(recent.length, 'trace')}.</p>
    <div class="card"><table>
      <thead><tr>${['Operation', 'Count', 'p50', 'p95', 'Failed', 'Mistakes'].map((name) => html`<th scope="col">${name}</th>`)}</tr></thead>
      <tbody>${statistics.map(renderRow)}</tbody>
    </table></div>`;
  return renderLayout(
    'Operations',
    'plain',
    html`<main id="operations" data-live>
      <h1>Operations</h1>
      ${statistics.length > 0 ? table : html`<p>Send a request to the gateway, and its operation will appear here.</p>`}
    </main>`,
  );
}

function renderRow({ name, count, p50, p95, failures, mistakes, findingKinds }: OperationStatistics): Html {
  const link = (view: View) => `/${toQueryString({ search: '', view, operation: name })}`;
  const errors = (errorCount: number, view: View, tone: Tone) =>
    errorCount > 0 ? html`<a class="${tone}" href="${link(view)}">${errorCount}</a>` : html`<small>0</small>`;
  return html`<tr>
    <th scope="row"><a href="${link('all')}">${name}</a> ${renderChips(findingKinds.filter((kind) => kind !== 'predicate'))}</th>
    <td>${count}</td>
    <td>${formatDuration(p50)}</td>
    <td>${formatDuration(p95)}</td>
    <td>${errors(failures, 'failed', 'failure')}</td>
    <td>${errors(mistakes, 'mistakes', 'mistake')}</td>
  </tr>`;
}
