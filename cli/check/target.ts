import { authenticates, type RuleBook, type Settings } from '../../src/internal.ts';
import type { InputSchema } from './input-schema.ts';
import type { LoadedOptions } from './probe.ts';

/** One gateway, as it would run in one environment. */
export interface Target {
  settings: Settings;
  options: LoadedOptions;
  schema: InputSchema | undefined;
  /** Its rules, if it has any and the schema is known. */
  book: RuleBook | undefined;
}

export function verifiesCallers({ settings, options }: Target): boolean {
  return authenticates(settings, options.authenticate === true);
}

/** Whether a caller may send a document of their own. */
export function takesAnyDocument({ options: { graphql, trustedDocuments } }: Target): boolean {
  return graphql !== false && (!trustedDocuments || (trustedDocuments.mode ?? 'strict') !== 'strict');
}
