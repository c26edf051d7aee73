// Keeps the page current. It polls, since a browser allows only six open streams to one server.
const POLL_MS = 700;

/** What the server last sent for each live part. The page's own copy changes as spans are opened. */
const sent = new Map(
  [...document.querySelectorAll('[data-live]')].map(({ id, innerHTML }) => [id, innerHTML]),
);
const search = document.querySelector('input');
let latestRequest = 0;

async function refresh() {
  const request = ++latestRequest;
  const text = await fetch(location.href)
    .then((response) => response.text())
    .catch(() => undefined);
  if (request !== latestRequest) return;
  document.getElementById('offline')?.toggleAttribute('hidden', text !== undefined);
  if (text === undefined) return;

  const page = new DOMParser().parseFromString(text, 'text/html');
  document.body.className = page.body.className;
  for (const fresh of page.querySelectorAll('[data-live]')) {
    if (fresh.innerHTML === sent.get(fresh.id)) continue;
    sent.set(fresh.id, fresh.innerHTML);
    for (const { id } of document.querySelectorAll('details[open]'))
      page.getElementById(id)?.setAttribute('open', '');
    replace(fresh);
  }
}

/** @param {Element} fresh */
function replace(fresh) {
  const part = document.getElementById(fresh.id);
  const focused = part?.querySelector('a:focus')?.getAttribute('href');
  part?.replaceChildren(...fresh.childNodes);
  [...(part?.querySelectorAll('a') ?? [])]
    .find((link) => link.getAttribute('href') === focused)
    ?.focus({ preventScroll: true });
}

// Following these links in place keeps the list's scroll position.
document.querySelector('aside')?.addEventListener('click', async (event) => {
  const link = event.target instanceof Element && event.target.closest('a');
  if (!link || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  history.pushState(null, '', link.href);
  await refresh();
  document.querySelector('main')?.scrollTo(0, 0);
});

search?.addEventListener('input', () => {
  const query = new URLSearchParams(location.search);
  query.set('q', search.value);
  history.replaceState(null, '', `/?${query}`);
  void refresh();
});

addEventListener('popstate', () => {
  if (search) search.value = new URLSearchParams(location.search).get('q') ?? '';
  void refresh();
});

while (sent.size > 0) {
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  if (!document.hidden) await refresh();
}

export {};
