import { parseDsn } from './dsn.ts';
import {
  flag,
  integer,
  list,
  matching,
  optional,
  optionalText,
  setting,
  type ValuesOf,
} from './setting-kinds.ts';

export const DEFAULT_SLOW_MS = 1000;

const fraction = (text: string) => (+text >= 0 && +text <= 1 ? +text : undefined);

export const TRACING_SETTINGS = {
  SENTRY_DSN: optional('a Sentry DSN', parseDsn),
  SENTRY_RELEASE: optionalText,
  SENTRY_ENVIRONMENT: optionalText,
  SENTRY_TRACES_SAMPLE_RATE: setting('a number from 0 to 1', fraction, 0.1),
  TRACE_MAX_PER_SECOND: integer(50, 0),
  TRACE_SLOW_MS: integer(DEFAULT_SLOW_MS, 0),
  ERROR_MAX_PER_SECOND: integer(50, 0),
  BAGGAGE_KEYS: list('keys, each of which may end in *', matching(/^[\w.-]*\*?$/), ['app.*', 'flag.*']),
  LOG_REQUESTS: flag(true),
  TUNNEL_DSNS: list('Sentry DSNs', parseDsn),
  TUNNEL_FORWARD_ADDRESS: flag(false),
  TUNNEL_MAX_BYTES: integer(5 * 1024 * 1024),
};

export type TracingSettings = ValuesOf<typeof TRACING_SETTINGS>;
