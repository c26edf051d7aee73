import { PUBLIC_SENTRY_DSN, SENTRY_ENVIRONMENT, SENTRY_RELEASE } from 'astro:env/client';
import * as Sentry from '@sentry/astro';
import { gatewayUrl } from './src/scripts/gateway.ts';

const escapedGatewayUrl = gatewayUrl.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

Sentry.init({
  dsn: PUBLIC_SENTRY_DSN,
  release: SENTRY_RELEASE,
  environment: SENTRY_ENVIRONMENT,
  tunnel: `${gatewayUrl}/tunnel`,
  // Otherwise Sentry stores each visitor's address, which Cloudflare passes on through the tunnel too.
  dataCollection: { userInfo: false },
  tracesSampleRate: 1,
  // Anchored, because a plain string matches anywhere in any URL.
  tracePropagationTargets: [new RegExp(`^${escapedGatewayUrl}/`)],
  // Without Dedupe a second failing click reports its error too, as the gateway does.
  integrations: (defaults) => [
    ...defaults.filter(({ name }) => name !== 'Dedupe'),
    Sentry.replayIntegration(),
  ],
  replaysSessionSampleRate: 0,
  replaysOnErrorSampleRate: 1,
});
