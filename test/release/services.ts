import { startCloudflareApi } from './cloudflare-api.ts';
import { startSentryApi } from './sentry-api.ts';

export type Services = Awaited<ReturnType<typeof startServices>>;

/** Both APIs on loopback, with one timeline of what changed in either. */
export async function startServices() {
  const timeline = [];
  const [sentry, cloudflare] = await Promise.all([startSentryApi(timeline), startCloudflareApi(timeline)]);
  const addresses = { SENTRY_URL: sentry.url, CLOUDFLARE_API_BASE_URL: cloudflare.url };
  return {
    timeline,
    sentry,
    cloudflare,
    addresses,
    variables: {
      ...addresses,
      SENTRY_AUTH_TOKEN: 'sentry-token',
      SENTRY_ORG: 'acme',
      SENTRY_PROJECT: 'gateway',
      CLOUDFLARE_API_TOKEN: 'cloudflare-token',
      CLOUDFLARE_ACCOUNT_ID: 'account-1',
    },
    stop: () => Promise.all([sentry.stop(), cloudflare.stop()]),
  };
}
