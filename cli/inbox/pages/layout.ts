import { html } from 'hono/html';

export type Html = ReturnType<typeof html>;

const SECTIONS = { Traces: '/', Operations: '/operations', GraphiQL: '/graphiql' };

/**
 * Wraps a page. `html` escapes every value. A phone has room for the list or for one trace, and `focus` says
 * which. The page's script keeps the elements with `data-live` or `data-rows` current.
 */
export async function renderLayout(
  section: keyof typeof SECTIONS,
  focus: 'list' | 'trace' | 'plain',
  content: Html,
): Promise<string> {
  const links = Object.entries(SECTIONS).map(
    ([name, path]) => html`<a href="${path}" aria-current="${String(name === section)}">${name}</a>`,
  );
  return String(
    await html`<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${section} · dgraph-edge</title>
    <link rel="icon" href="data:,">
    <link rel="stylesheet" href="/inbox.css">
    <script type="module" src="/inbox.js"></script>
  </head>
  <body class="focus-${focus}">
    <header><strong>dgraph-edge</strong>${links}<span id="offline" role="status" hidden>Not connected</span></header>
    ${content}
  </body>
</html>`,
  );
}

export function renderChips(texts: Iterable<string>): Html[] {
  return [...new Set(texts)].map((text) => html`<span class="chip">${text}</span>`);
}
