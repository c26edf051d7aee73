// Keeps the page current, and follows its links and keys. It polls, since a browser allows only six open streams
// to one server.
import { markTabStop, patch, patchRows } from './patch.js';

const POLL_MS = 700;

const search = document.querySelector('input');
const main = /** @type {HTMLElement} */ (document.querySelector('main'));
const rows = /** @type {HTMLElement | null} */ (document.querySelector('[data-rows]'));
const newer = /** @type {HTMLButtonElement | null} */ (document.querySelector('#newer'));

/** The trace on the page. It stays until the reader asks for another, even when the inbox has forgotten it. */
let keptId = main.dataset.trace;
/** Whether the reader has asked for the rows as they are now. */
let wantsRows = false;
let shownQuery = location.search;
let latestRequest = 0;
let isFetching = false;

/** Says whether the page is now current, which it is not if a later call has taken over. */
async function refresh() {
  const request = ++latestRequest;
  const url = new URL(location.href);
  if (keptId) url.searchParams.set('kept', keptId);
  isFetching = true;
  const text = await fetch(url)
    .then((response) => response.text())
    .catch(() => undefined);
  if (request !== latestRequest) return false;
  isFetching = false;
  document.getElementById('offline')?.toggleAttribute('hidden', text !== undefined);
  if (text === undefined) return false;

  const page = new DOMParser().parseFromString(text, 'text/html');
  const freshRows = page.querySelector('[data-rows]');
  if (rows && freshRows) updateRows(rows, freshRows);
  document.body.className = page.body.className;
  const freshId = page.querySelector('main')?.dataset.trace;
  for (const fresh of page.querySelectorAll('[data-live]'))
    if (fresh.id !== main.id || freshId || !keptId) patch(fresh);
  keptId ||= freshId;
  return true;
}

/**
 * @param {HTMLElement} list
 * @param {Element} fresh
 */
function updateRows(list, fresh) {
  // A trace that the reader has been waiting for must have its row.
  const awaited = keptId ? undefined : fresh.querySelector('[aria-current="true"]');
  const count = patchRows(list, fresh, wantsRows || Boolean(awaited && !document.getElementById(awaited.id)));
  wantsRows = false;
  if (!newer) return;
  newer.disabled = count === 0;
  newer.textContent = count === 0 ? 'No newer traces' : `Show ${count} newer trace${count === 1 ? '' : 's'}`;
}

/** Shows what the address now names. The list is renewed only if it is narrowed in another way. */
async function follow() {
  wantsRows ||= location.search !== shownQuery;
  shownQuery = location.search;
  keptId = undefined;
  if (await refresh()) main.scrollTo(0, 0);
}

/** @param {string} selector */
function focusRow(selector) {
  /** @type {HTMLElement | null | undefined} */ (rows?.querySelector(selector))?.focus();
}

async function backToList() {
  const id = keptId;
  if (rows?.checkVisibility() === false) {
    history.pushState(null, '', `/${location.search}`);
    await follow();
  }
  focusRow('[tabindex="0"]');
  focusRow(`#row-${id}`);
}

// Following these links in place keeps the list's scroll position.
document.addEventListener('click', async (event) => {
  const link = event.target instanceof Element && event.target.closest('aside a, #back');
  if (
    !(link instanceof HTMLAnchorElement) ||
    event.metaKey ||
    event.ctrlKey ||
    event.shiftKey ||
    event.altKey
  )
    return;
  event.preventDefault();
  if (link.id === 'back') return backToList();
  history.pushState(null, '', link.href);
  await follow();
  if (rows?.contains(link)) main.focus();
});

document.addEventListener('keydown', (event) => {
  if (!newer || event.target === search) return;
  if (event.key === 'Escape') void backToList();
  const row = rows?.querySelector('a:focus');
  const next = {
    ArrowDown: row?.nextElementSibling,
    ArrowUp: row?.previousElementSibling,
    Home: row?.parentElement?.firstElementChild,
    End: row?.parentElement?.lastElementChild,
  }[event.key];
  if (!rows || !(next instanceof HTMLElement)) return;
  event.preventDefault();
  markTabStop(rows, next.id);
  next.focus();
});

newer?.addEventListener('click', async () => {
  wantsRows = true;
  if (await refresh()) focusRow('a');
});

search?.addEventListener('input', () => {
  const query = new URLSearchParams(location.search);
  query.set('q', search.value);
  history.replaceState(null, '', `/?${query}`);
  void follow();
});

addEventListener('popstate', () => {
  if (search) search.value = new URLSearchParams(location.search).get('q') ?? '';
  void follow();
});

if (rows) markTabStop(rows);
while (rows) {
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  if (!document.hidden && !isFetching) await refresh();
}
