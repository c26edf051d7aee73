import { parse, print } from 'graphql';
import { html } from 'hono/html';

const PACKAGE = '@graphql-yoga/render-graphiql';

/** GraphiQL with all its assets in one page. It is 25 MB installed, so projects add it only if they want it. */
export async function renderGraphiql(endpoint: string, sampleQuery: string): Promise<string> {
  try {
    const { renderGraphiQL } = await import('@graphql-yoga/render-graphiql');
    return renderGraphiQL({
      endpoint,
      defaultQuery: print(parse(sampleQuery)),
      title: 'GraphiQL · dgraph-edge',
      subscriptionsProtocol: 'WS',
    });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw error;
    return String(html`<!doctype html>
<title>GraphiQL is not installed</title>
<link rel="stylesheet" href="/inbox.css">
<main style="grid-column: 1 / -1">
  <h1>GraphiQL is not installed</h1>
  <p>Add it to this project, then start the dev server again:</p>
  <pre>npm install --save-dev ${PACKAGE}@5</pre>
</main>`);
  }
}
