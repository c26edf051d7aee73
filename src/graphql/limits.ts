import { GatewayError } from '../base/errors.ts';
import type { LimitSettings } from '../config/limit-settings.ts';
import { adviceOn } from './cost/advice.ts';
import type { Cost } from './cost/estimate.ts';
import type { Shape } from './document/shape.ts';
import { tooManyTokens } from './refusals.ts';

/** What a request has used so far. The entries of a batch share one. */
export interface Usage {
  tokens: number;
  aliases: number;
  cost: number;
}

export const noUsage = (): Usage => ({ tokens: 0, aliases: 0, cost: 0 });

// The standard introspection query is deeper than any sensible MAX_DEPTH, and fits these with room to spare.
const INTROSPECTION = { depth: 20, listNesting: 2, branchAliases: 3 };

/** Is given each refusal for depth, aliases or cost. It throws it, unless LIMITS_MODE is `report`. */
export type OnExceeded = (refusal: GatewayError) => void;

export function checkShape(
  { depth, introspection }: Shape,
  settings: LimitSettings,
  onExceeded: OnExceeded,
): void {
  if (depth > settings.MAX_DEPTH) {
    const message = `The operation is ${depth} levels deep; the limit is ${settings.MAX_DEPTH} (MAX_DEPTH).`;
    onExceeded(new GatewayError('TOO_DEEP', message));
  }
  if (!introspection) return;
  if (!settings.ALLOW_INTROSPECTION) throw introspectionDisabled();
  if (introspection.depth > INTROSPECTION.depth || introspection.listNesting > INTROSPECTION.listNesting) {
    const limits = `${INTROSPECTION.depth} levels, of which ${INTROSPECTION.listNesting} may be lists of fields or types`;
    throw new GatewayError('TOO_DEEP', `Introspection is limited to ${limits}.`);
  }
  if (introspection.branchAliases > INTROSPECTION.branchAliases) {
    const message = `Introspection is limited to ${INTROSPECTION.branchAliases} aliases on fields that have selections.`;
    throw new GatewayError('TOO_MANY_ALIASES', message);
  }
}

export function introspectionDisabled(): GatewayError {
  return new GatewayError('INTROSPECTION_DISABLED', 'Introspection is switched off (ALLOW_INTROSPECTION).');
}

/** Gives a request's usage with one more operation, unless that would pass a limit. */
export function spend(
  usage: Usage,
  operation: { tokens: number; aliases: number; cost: Cost },
  settings: LimitSettings,
  onExceeded: OnExceeded,
): Usage {
  const tokens = usage.tokens + operation.tokens;
  const aliases = usage.aliases + operation.aliases;
  const cost = usage.cost + operation.cost.nodes;
  if (tokens > settings.MAX_TOKENS) throw tooManyTokens(settings.MAX_TOKENS);
  if (aliases > settings.MAX_ALIASES) {
    const message = `The request has ${aliases} aliases; the limit is ${settings.MAX_ALIASES} (MAX_ALIASES).`;
    onExceeded(new GatewayError('TOO_MANY_ALIASES', message));
  }
  if (cost > settings.MAX_COST) {
    const message = `The request's cost is ${cost}; the limit is ${settings.MAX_COST} (MAX_COST).`;
    onExceeded(new GatewayError('TOO_COSTLY', message + adviceOn(operation.cost)));
  }
  return { tokens, aliases, cost };
}
