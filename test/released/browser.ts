import { mkdirSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { run } from '../release/project.ts';
import { ROOT } from '../support/build.ts';
import { dgraph, open, user } from './installation.ts';

// In Node, with Sentry's real SDK. test/browser has what only a browser shows.
describe('dgraph-edge/browser', () => {
  let helper;
  let Sentry;
  beforeAll(async () => {
    helper = await import(createRequire(user.path('package.json')).resolve('dgraph-edge/browser'));
    Sentry = await import('@sentry/browser');
  });

  /** A tracer on a new page, with the spans and errors that it gives to Sentry. */
  function openPage(options = undefined) {
    const page = { document: new EventTarget(), spans: [], errors: [] };
    vi.stubGlobal('document', page.document);
    onTestFinished(() => void vi.unstubAllGlobals());
    const client = new Sentry.BrowserClient({
      dsn: 'http://key@127.0.0.1/1',
      tracesSampleRate: 1,
      integrations: [],
      sendClientReports: false,
      stackParser: Sentry.defaultStackParser,
      transport: () => ({ send: async () => ({}), flush: async () => true }),
    });
    Sentry.setCurrentClient(client);
    client.on('spanStart', (span) => {
      const { name, attributes } = Sentry.spanToJSON(span);
      page.spans.push({ op: attributes['sentry.op'], name, traceId: span.spanContext().traceId });
    });
    client.on('preprocessEvent', (_event, hint) => page.errors.push(hint.originalException));

    const tracer = helper.createTracer(Sentry, options);
    const { url, headers } = open();
    const ask = () =>
      tracer.fetch(`${url}/graphql`, {
        method: 'POST',
        headers: { ...headers, 'content-type': 'application/json' },
        body: JSON.stringify({ query: 'query Books { a }', operationName: 'Books' }),
      });
    return { ...page, tracer, ask };
  }

  test('its types', async () => {
    // Beside the site, so that the package can't come to depend on an SDK unnoticed.
    mkdirSync(user.path('src/node_modules/@sentry'), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules/@sentry/browser'), user.path('src/node_modules/@sentry/browser'));
    const compilerOptions = {
      target: 'es2022',
      module: 'preserve',
      lib: ['es2022', 'dom'],
      types: [],
      strict: true,
      skipLibCheck: true,
      noEmit: true,
    };
    user.write({ 'site.json': JSON.stringify({ compilerOptions, files: ['src/site.ts'] }) });
    const { code, output } = await run(join(ROOT, 'node_modules/.bin/tsc'), ['-p', 'site.json'], {
      cwd: user.folder,
    });
    expect([code, output]).toEqual([0, '']);
  });

  test('keepInt64', () => {
    expect(JSON.parse('[9007199254740993, 7, 0.5]', helper.keepInt64)).toEqual(['9007199254740993', 7, 0.5]);
  });

  test('fetch, with the option baggage and a large integer', async () => {
    const { ask, spans } = openPage({ baggage: () => ({ 'app.page': 'my cart', 'app.unset': undefined }) });
    dgraph.answer = '{"data":{"a":9007199254740993}}';
    expect(await (await ask()).json()).toEqual({ data: { a: '9007199254740993' } });
    expect(dgraph.calls[0].headers.baggage.match(/app\.[^,]*/g)).toEqual(['app.page=my%20cart']);
    expect(spans).toMatchObject([{ op: 'function', name: 'Books' }]);
  });

  test.for(['click', 'keydown'])('fetch, after a %s', async (type) => {
    const { ask, spans, document } = openPage();
    document.dispatchEvent(new Event(type));
    await Promise.all([ask(), ask()]);
    expect(spans).toMatchObject([{ op: `ui.action.${type}`, name: 'Books' }]);
  });

  test('action', async () => {
    const { ask, spans, tracer } = openPage();
    const traceId = await tracer.action('Buy', (id) => ask().then(() => id));
    expect(spans).toEqual([{ op: 'ui.action', name: 'Buy', traceId }]);
    expect(dgraph.calls[0].headers.baggage).toContain('app.action=Buy');
  });

  test('action, when its work throws', async () => {
    const { errors, tracer } = openPage();
    const error = new Error('sold out');
    await expect(tracer.action('Buy', () => Promise.reject(error))).rejects.toBe(error);
    await expect.poll(() => errors).toEqual([error]);
  });

  test.for([
    [undefined, 'Connect'],
    ['Watch', 'Watch'],
  ])('connectionParams(%s)', ([given, name]) => {
    const { spans, tracer } = openPage();
    const params = tracer.connectionParams(given);
    expect(spans).toMatchObject([{ op: 'websocket.connect', name }]);
    expect(params).toMatchObject({
      'sentry-trace': expect.stringContaining(spans[0].traceId),
      baggage: expect.stringContaining(`app.action=${name}`),
    });
  });
});
