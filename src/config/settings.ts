import { ACCESS_SETTINGS, accessConflicts } from './access-settings.ts';
import { DGRAPH_SETTINGS, dgraphConflicts } from './dgraph-settings.ts';
import { LIMIT_SETTINGS } from './limit-settings.ts';
import type { ValuesOf } from './setting-kinds.ts';
import { SUBSCRIPTION_SETTINGS } from './subscription-settings.ts';
import { TRACING_SETTINGS } from './tracing-settings.ts';

const SETTINGS = {
  ...DGRAPH_SETTINGS,
  ...TRACING_SETTINGS,
  ...ACCESS_SETTINGS,
  ...LIMIT_SETTINGS,
  ...SUBSCRIPTION_SETTINGS,
};

export type Settings = ValuesOf<typeof SETTINGS> & {
  /** Whether DGRAPH_AUTH_HEADER was `none`. It then counts as unset everywhere else. */
  readonly withholdsToken: boolean;
};
export const SETTING_NAMES = Object.keys(SETTINGS);

/** The settings that are present, as text. Wrangler also allows numbers, booleans, arrays and tables. */
export function settingsIn(env: object, storedSecrets: Record<string, string> = {}): Record<string, string> {
  const settings: Record<string, string> = {};
  for (const name of SETTING_NAMES) {
    const bound: unknown = Reflect.get(env, name);
    const value: unknown = (isStoredSecret(bound) ? storedSecrets[name] : bound) ?? '';
    const text = typeof value === 'object' && !Array.isArray(value) ? JSON.stringify(value) : String(value);
    if (text.trim()) settings[name] = text.trim();
  }
  return settings;
}

export function isStoredSecret(value: unknown): boolean {
  return typeof (value as { get?: unknown } | undefined)?.get === 'function';
}

/** A wrong setting falls back to its default, so that the refusal to serve is itself traced and readable. */
export function parseSettings(
  texts: Record<string, string>,
  hasAuthenticateHook: boolean,
): { settings: Settings; problems: string[] } {
  const problems: string[] = [];
  const values: Record<string, unknown> = {};
  for (const [name, { expected, parse, fallback }] of Object.entries(SETTINGS)) {
    const text = texts[name];
    const value = text === undefined ? fallback : parse(text);
    if (text !== undefined && value === undefined) problems.push(`${name} must be ${expected}`);
    values[name] = value ?? fallback;
  }
  values.withholdsToken = values.DGRAPH_AUTH_HEADER === 'none';
  if (values.withholdsToken) values.DGRAPH_AUTH_HEADER = undefined;

  const settings = values as Settings;
  if (problems.length > 0) return { settings, problems };
  const conflicts = [...dgraphConflicts(settings), ...accessConflicts(settings, hasAuthenticateHook)];
  return { settings, problems: conflicts.filter(Boolean).map(String) };
}
