import { fileURLToPath } from 'node:url';
import sentry from '@sentry/astro';
import { defineConfig, envField } from 'astro/config';

const optionalText = envField.string({ context: 'client', access: 'public', optional: true });

export default defineConfig({
  devToolbar: { enabled: false },
  env: {
    schema: {
      PUBLIC_GATEWAY_URL: envField.string({
        context: 'client',
        access: 'public',
        url: true,
        default: 'http://127.0.0.1:8787',
      }),
      PUBLIC_SENTRY_DSN: optionalText,
      PUBLIC_TRACE_URL: optionalText,
      SENTRY_RELEASE: optionalText,
      SENTRY_ENVIRONMENT: optionalText,
    },
  },
  integrations: [
    sentry({
      enabled: { client: true, server: false },
      clientInitPath: fileURLToPath(new URL('sentry.client.config.ts', import.meta.url)),
      // `dgraph-edge release` injects the debug ids and uploads the maps, along with the Worker's.
      sourcemaps: { upload: false, injectDebugIds: false },
      release: { create: false, finalize: false, inject: false, setCommits: false, deploy: false },
      telemetry: false,
    }),
  ],
  vite: {
    // A script inlined into the page would have no source map.
    build: { sourcemap: 'hidden', assetsInlineLimit: 0 },
  },
});
