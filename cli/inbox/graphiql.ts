import { parse, print } from 'graphql';
import { html } from 'hono/html';
import { renderLayout } from './pages/layout.ts';

const PACKAGE = '@graphql-yoga/render-graphiql';
// The script comes before GraphiQL's own, which takes `fetch` and `WebSocket` as it finds them.
const ADDITIONS = `<meta name="viewport" content="width=device-width, initial-scale=1">
<script src="/graphiql.js"></script><link rel="stylesheet" href="/graphiql.css">`;

/** GraphiQL with all its assets in one page. It is 25 MB installed, so projects add it only if they want it. */
export async function renderGraphiql(endpoint: string, sampleQuery: string): Promise<string> {
  try {
    const { renderGraphiQL } = await import('@graphql-yoga/render-graphiql');
    const page = renderGraphiQL({
      endpoint,
      defaultQuery: print(parse(sampleQuery)),
      title: 'GraphiQL · dgraph-edge',
      subscriptionsProtocol: 'WS',
      // Dgraph has neither of these newer parts of introspection.
      schemaDescription: false,
      inputValueDeprecation: false,
    });
    return page.replace('</title>', `</title>${ADDITIONS}`);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw error;
    const advice = html`<main>
      <h1>GraphiQL is not installed</h1>
      <p>Add it to this project, then start the dev server again:</p>
      <pre class="card">npm install --save-dev ${PACKAGE}@5</pre>
    </main>`;
    return renderLayout('GraphiQL', 'plain', advice);
  }
}
