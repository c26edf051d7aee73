/** Keeps the page current. It polls, since a browser allows only six open streams to one server. */
export const SCRIPT = `
const latest = {};
async function refresh() {
  const page = new DOMParser().parseFromString(await (await fetch(location.href)).text(), 'text/html');
  for (const part of ['nav', 'main']) {
    const fresh = page.querySelector(part);
    if (!fresh || fresh.innerHTML === latest[part]) continue;
    latest[part] = fresh.innerHTML;
    for (const { id } of document.querySelectorAll('details[open]')) page.getElementById(id)?.setAttribute('open', '');
    document.querySelector(part).replaceChildren(...fresh.childNodes);
  }
}
for (const part of ['nav', 'main']) latest[part] = document.querySelector(part).innerHTML;
for (;;) {
  await new Promise((resolve) => setTimeout(resolve, 700));
  if (!document.hidden) await refresh().catch(() => {});
}
`;

export const STYLES = `
:root {
  color-scheme: light dark;
  --muted: light-dark(#5f6678, #9ba3b8);
  --line: light-dark(#e2e5ec, #2b3040);
  --shade: light-dark(#f5f6fa, #1c202c);
  --red: light-dark(#c92a3e, #ff8291);
  font: 14px/1.5 system-ui, sans-serif;
  color: light-dark(#1b1f2b, #e7eaf3);
  background: light-dark(#fff, #13161f);
}
.browser { --tier: light-dark(#7a4fd6, #b79aff); }
.gateway { --tier: light-dark(#c26400, #ffb056); }
.dgraph { --tier: light-dark(#08808f, #52cfe0); }
.app { --tier: light-dark(#2b7d3f, #72d68a); }
* { box-sizing: border-box; }
body { display: grid; grid-template: auto minmax(0, 1fr) / 15rem minmax(0, 1fr); height: 100vh; margin: 0; }
a { color: inherit; text-decoration: none; }
header { grid-column: 1 / -1; display: flex; justify-content: space-between; padding: .7rem 1rem; border-bottom: 1px solid var(--line); }
header a:hover { text-decoration: underline; }
nav { overflow: auto; border-right: 1px solid var(--line); }
nav a { display: block; padding: .5rem 1rem; border-bottom: 1px solid var(--line); }
nav b { display: block; font-weight: 500; }
nav b, .name { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
nav a:hover, nav a[aria-current=true], summary:hover { background: var(--shade); }
nav a[aria-current=true] { box-shadow: inset 3px 0 currentColor; }
nav .failed b, .failed .time, .error summary { color: var(--red); }
main { overflow: auto; padding: 1.2rem 1.5rem; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.35rem; }
h2 { margin: 1.3rem 0 .5rem; font-size: 1rem; }
p { margin: .1rem 0 1rem; }
p, small, dt { color: var(--muted); }
section { border: 1px solid var(--line); border-radius: .5rem; overflow: hidden; }
details + details { border-top: 1px solid var(--line); }
summary { display: grid; grid-template-columns: 4.2rem 1fr; gap: .7rem; align-items: baseline; padding: .4rem .8rem; cursor: pointer; }
.span summary { grid-template-columns: 4.2rem minmax(0, 6fr) minmax(0, 5fr) 4.8rem; }
.tier { color: var(--tier); font-size: .85rem; font-weight: 600; }
.track { position: relative; height: .8rem; }
.track i { position: absolute; height: 100%; min-width: 2px; border-radius: 2px; background: var(--tier); }
.failed .track i { background: repeating-linear-gradient(135deg, var(--red) 0 5px, var(--tier) 5px 10px); }
.time { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap; }
dl, pre { margin: 0; padding: .6rem .8rem; background: var(--shade); font: .82rem/1.6 ui-monospace, monospace; white-space: pre-wrap; }
dl { display: grid; grid-template-columns: fit-content(40%) 1fr; gap: 0 1.5rem; }
dd { margin: 0; }
@media (max-width: 50rem) {
  body { grid-template: auto 9rem minmax(0, 1fr) / minmax(0, 1fr); }
  nav { border-bottom: 1px solid var(--line); }
}
`;
