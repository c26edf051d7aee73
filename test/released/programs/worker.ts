import { apps } from './apps.ts';
import { withControls } from './controls.ts';
import { library } from './library.ts';
import { misruled, ruled, startWrong } from './ruled.ts';

const APPS = { ...apps, library, ruled, misruled, startWrong };
const BINDINGS = {
  spentLimiter: { RATE_LIMITER: { limit: async () => ({ success: false }) } },
  brokenLimiter: { RATE_LIMITER: { limit: () => Promise.reject(new Error('broken')) } },
  service: { DGRAPH: { fetch: async () => Response.json({ data: { via: 'binding' } }) } },
  version: { CF_VERSION_METADATA: { id: 'version-7' } },
  storedKeys: { API_KEYS: { get: async () => 'stored' } },
  noSubrequests: { DGRAPH: { fetch: () => Promise.reject(new Error('Too many subrequests.')) } },
};
const running = new Map();

// Each `x-setup` header gets a gateway of its own, which is much quicker than starting a Worker.
export default withControls({
  fetch(request, _env, context) {
    const setup = request.headers.get('x-setup');
    if (!running.has(setup)) {
      const { app, binding, settings } = JSON.parse(setup);
      running.set(setup, { app: APPS[app](), env: { ...settings, ...BINDINGS[binding] } });
    }
    const { app, env } = running.get(setup);
    return app.fetch(request, env, context);
  },
});
