import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { getRequestListener, type HttpBindings } from '@hono/node-server';
import { serveStatic } from '@hono/node-server/serve-static';
import { type Context, Hono } from 'hono';
import { cors } from 'hono/cors';
import { methodNotAllowed } from 'hono/method-not-allowed';
import { z } from 'zod';
import { DEFAULT_SLOW_MS } from '../../src/internal.ts';
import { type RunningServer, serveOnLoopback } from '../loopback.ts';
import { readBody } from './body.ts';
import { readEnvelope } from './envelope.ts';
import { readFilter, SHORT_ID_LENGTH } from './filter.ts';
import { overviewOf } from './overview.ts';
import { withOwnCode } from './own-code.ts';
import { renderOperationsPage } from './pages/operations.ts';
import { renderMissingPage, renderTracesPage } from './pages/traces.ts';
import { TraceStore } from './store.ts';

const PUBLIC_FOLDER = fileURLToPath(new URL('public', import.meta.url));
const IDIOMORPH = fileURLToPath(import.meta.resolve('idiomorph'));
const PAGE_HEADERS = {
  'content-security-policy':
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
};

export interface InboxOptions {
  port?: number;
  /** From this many milliseconds an operation is listed as slow. */
  slowMs?: number;
  /** Renders the page at /graphiql. */
  graphiql?: () => Promise<string>;
}

export interface Inbox extends RunningServer {
  dsn: string;
  traces: TraceStore;
}

/** Takes envelopes as Sentry would, keeps their traces in memory, and shows them. */
export async function startInbox(options: InboxOptions = {}): Promise<Inbox> {
  const traces = new TraceStore();
  const listener = getRequestListener(createApp(traces, options).fetch, { overrideGlobalObjects: false });
  const running = await serveOnLoopback(createServer(listener), options.port);
  return { ...running, traces, dsn: `${running.url.replace('//', '//local@')}/1` };
}

function createApp(traces: TraceStore, { graphiql, slowMs = DEFAULT_SLOW_MS }: InboxOptions) {
  const app = new Hono<{ Bindings: HttpBindings }>({ strict: false });
  app.onError((error, c) => c.text(String(error), 500));
  app.use(methodNotAllowed({ app }), async (c, next) => {
    c.header('x-content-type-options', 'nosniff');
    // Not for envelopes: Chromium stops sending them once 64 KB have an unread no-store reply.
    if (c.req.method === 'GET') c.header('cache-control', 'no-store');
    // Any other name is a site that has pointed its DNS at loopback to read the traces.
    if (/^(127\.0\.0\.1|localhost)(:\d+)?$/.test(c.req.header('host') ?? '')) return next();
    return c.text('The inbox answers only as 127.0.0.1 or localhost.', 403);
  });

  app.use('/api/*', cors());
  app.post('/api/:project{\\d+}/envelope', async (c) => {
    try {
      const { spans, failures } = readEnvelope(await readBody(c.env.incoming));
      traces.add({ spans, failures: failures.map((failure) => withOwnCode(failure)) });
      return c.json({});
    } catch (error) {
      const reason = error instanceof z.ZodError ? z.prettifyError(error) : (error as Error).message;
      return c.text(`The envelope can't be read. ${reason}`, error instanceof RangeError ? 413 : 400);
    }
  });

  const recent = () => traces.recent().map(overviewOf);
  const tracesPage = (c: Context) => {
    const ids = { chosenId: c.req.param('id')?.toLowerCase(), keptId: c.req.query('kept') };
    return c.html(renderTracesPage(recent(), readFilter(c.req.query()), slowMs, ids), 200, PAGE_HEADERS);
  };
  app.get('/', tracesPage);
  app.get('/traces', (c) => c.redirect('/'));
  app.get(`/traces/:id{[0-9a-fA-F]{${SHORT_ID_LENGTH},32}}`, tracesPage);
  app.get('/operations', (c) => c.html(renderOperationsPage(recent()), 200, PAGE_HEADERS));
  app.get('/idiomorph.js', serveStatic({ path: IDIOMORPH }));
  app.get('/:file{\\w+\\.(?:css|js)}', serveStatic({ root: PUBLIC_FOLDER }));
  if (graphiql) app.get('/graphiql', (c) => c.html(graphiql()));
  app.notFound((c) => c.html(renderMissingPage(), 404, PAGE_HEADERS));
  return app;
}
