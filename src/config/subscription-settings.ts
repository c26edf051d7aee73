import { integer, type ValuesOf } from './setting-kinds.ts';

export const SUBSCRIPTION_SETTINGS = {
  MAX_SUBSCRIPTIONS: integer(50),
  SUBSCRIPTION_BUFFER_BYTES: integer(8 * 1024 * 1024),
  SUBSCRIPTION_KEEPALIVE_MS: integer(12_000),
  SUBSCRIPTION_POLL_MS: integer(1000),
  SUBSCRIPTION_MAX_POLLS: integer(5000),
};

export type SubscriptionSettings = ValuesOf<typeof SUBSCRIPTION_SETTINGS>;
