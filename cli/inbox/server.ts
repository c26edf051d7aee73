import { createServer, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { z } from 'zod';
import { type RunningServer, serveOnLoopback } from '../loopback.ts';
import { SCRIPT, STYLES } from './assets.ts';
import { readBody } from './body.ts';
import { readEnvelope } from './envelope.ts';
import { renderPage } from './page.ts';
import { TraceStore } from './store.ts';

const OWN_PAGES =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'";
const OPEN_TO_BROWSERS = { 'access-control-allow-origin': '*', 'access-control-allow-headers': '*' };

export interface InboxOptions {
  port?: number;
  /** Renders the page at /graphiql. */
  graphiql?: () => Promise<string>;
}

export interface Inbox extends RunningServer {
  dsn: string;
  traces: TraceStore;
}

interface Reply {
  status?: number;
  type?: string;
  headers?: OutgoingHttpHeaders;
  body: string;
}

/** Takes envelopes as Sentry would, keeps their traces in memory, and shows them. */
export async function startInbox({ port, graphiql }: InboxOptions = {}): Promise<Inbox> {
  const traces = new TraceStore();
  const server = createServer(async (request, response) => {
    const reply = await route(request, traces, graphiql).catch(
      (error): Reply => ({ status: 500, body: String(error) }),
    );
    response.writeHead(reply.status ?? 200, {
      'content-type': `${reply.type ?? 'text/plain'}; charset=utf-8`,
      'x-content-type-options': 'nosniff',
      ...reply.headers,
    });
    response.end(reply.body);
  });
  const running = await serveOnLoopback(server, port);
  return { ...running, traces, dsn: `${running.url.replace('//', '//local@')}/1` };
}

async function route(
  request: IncomingMessage,
  traces: TraceStore,
  graphiql: InboxOptions['graphiql'],
): Promise<Reply> {
  // Any other name is a site that has pointed its DNS at loopback to read the traces.
  if (!/^(127\.0\.0\.1|localhost)(:\d+)?$/.test(request.headers.host ?? '')) {
    return { status: 403, body: 'The inbox answers only as 127.0.0.1 or localhost.' };
  }
  const [path = ''] = (request.url ?? '').split('?');
  if (/^\/api\/\d+\/envelope\/?$/.test(path))
    return { headers: OPEN_TO_BROWSERS, ...(await receive(request, traces)) };
  if (request.method !== 'GET' && request.method !== 'HEAD') return notAllowed('GET, HEAD');

  const traceId = /^\/traces\/([0-9a-f]{32})$/.exec(path)?.[1];
  if (path === '/' || traceId) {
    const headers = { 'content-security-policy': OWN_PAGES, 'cache-control': 'no-store' };
    return { type: 'text/html', headers, body: await renderPage(traces.recent(), traceId) };
  }
  if (path === '/inbox.css') return { type: 'text/css', body: STYLES };
  if (path === '/inbox.js') return { type: 'text/javascript', body: SCRIPT };
  if (path === '/graphiql' && graphiql) return { type: 'text/html', body: await graphiql() };
  return { status: 404, body: 'Not found.' };
}

async function receive(request: IncomingMessage, traces: TraceStore): Promise<Reply> {
  if (request.method === 'OPTIONS') return { status: 204, body: '' };
  if (request.method !== 'POST') return notAllowed('POST, OPTIONS');
  try {
    traces.add(readEnvelope(await readBody(request)));
    return { type: 'application/json', body: '{}' };
  } catch (error) {
    const reason = error instanceof z.ZodError ? z.prettifyError(error) : (error as Error).message;
    return { status: error instanceof RangeError ? 413 : 400, body: `The envelope can't be read. ${reason}` };
  }
}

function notAllowed(allow: string): Reply {
  return { status: 405, headers: { allow }, body: `Use ${allow}.` };
}
