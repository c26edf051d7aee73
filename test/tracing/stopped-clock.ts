import { basename, dirname, join } from 'node:path';
import { inject } from 'vitest';

/** Worker options under which time passes only by `passTime`, and no deadline ever does. */
export function stoppedClock() {
  const bundle = inject('bundles').worker;
  const entry = `
    import worker from './${basename(bundle)}';
    let now = ${Date.now()};
    Date.now = () => now;
    const realSetTimeout = setTimeout.bind(globalThis);
    globalThis.setTimeout = (callback, ms = 0) => realSetTimeout(ms < 1000 ? callback : () => {}, ms);
    export default {
      fetch(request, env, context) {
        const ms = request.headers.get('x-pass-time');
        if (!ms) return worker.fetch(request, env, context);
        now += Number(ms);
        return new Response();
      },
    };`;
  return {
    modules: [
      { type: 'ESModule', path: join(dirname(bundle), 'stopped-clock.js'), contents: entry },
      { type: 'ESModule', path: bundle },
    ],
  };
}

export const passTime = (gateway, ms) => gateway.request('/', { headers: { 'x-pass-time': String(ms) } });
