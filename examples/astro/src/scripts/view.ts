import { PUBLIC_TRACE_URL } from 'astro:env/client';
import { KM_PER_LIGHT_YEAR, PAGE_SIZE, type Star } from './stars.ts';

const ACTIVITY_ROWS = 6;

interface Activity {
  traceId: string;
  message: string;
  failed: boolean;
}

export function byId<Type extends HTMLElement>(id: string): Type {
  return document.getElementById(id) as Type;
}

function element<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, ...children: (Node | string)[]) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

export function showStars(stars: Star[], inKilometres: boolean): void {
  const distance = (km: bigint) =>
    inKilometres
      ? `${km.toLocaleString('en')} km`
      : `${(Number(km) / Number(KM_PER_LIGHT_YEAR)).toLocaleString('en', { maximumFractionDigits: 2 })} ly`;
  // Dgraph's order, so that a star which was just added stands where the next list will have it.
  const sorted = stars.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  const rows = sorted
    .slice(0, PAGE_SIZE)
    .map(({ name, constellation, distanceKm }) =>
      element(
        'tr',
        element('td', name),
        element('td', constellation?.name ?? '–'),
        element('td', distanceKm === null ? '–' : distance(BigInt(distanceKm))),
      ),
    );
  byId('stars').replaceChildren(...rows);
  byId('cut').textContent =
    stars.length > PAGE_SIZE ? `There are more stars. These are the first ${PAGE_SIZE}.` : '';
}

export function showLive(isLive: boolean): void {
  byId('live').textContent = isLive ? 'Live' : 'Reconnecting…';
  byId('live').classList.toggle('on', isLive);
}

export function showActivity(name: string, { traceId, message, failed }: Activity): void {
  const trace = element('a', `Trace ${traceId.slice(0, 8)}`);
  trace.title = traceId;
  if (PUBLIC_TRACE_URL) Object.assign(trace, { href: PUBLIC_TRACE_URL + traceId, target: '_blank' });
  const row = element('li', element('strong', name), trace, element('p', message));
  row.classList.toggle('failed', failed);
  byId('activity').prepend(row);
  byId('activity').children[ACTIVITY_ROWS]?.remove();
}
