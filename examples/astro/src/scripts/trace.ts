import * as Sentry from '@sentry/astro';
import { createTracer } from 'dgraph-edge/browser';

export const tracer = createTracer(Sentry, {
  // The gateway records `app.*` entries on its spans and errors, and boolean `flag.*` ones as feature flags.
  baggage: () => ({
    'app.page': 'stars',
    'flag.kilometres': document.querySelector<HTMLInputElement>('#kilometres')?.checked,
  }),
});
