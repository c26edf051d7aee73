import { GatewayError } from '../../base/errors.ts';
import type { LimitSettings } from '../../config/limit-settings.ts';

export type TreeLimits = Pick<LimitSettings, 'MAX_TOKENS' | 'MAX_BODY_BYTES'>;

/** How large a request is once it is written out. */
export interface Size {
  tokens: number;
  characters: number;
}

/** Refuses what is small to send but large to bind and print, because a part of it counts many times over. */
export class Budget {
  readonly spent: Size;
  readonly #limits: TreeLimits;

  constructor(limits: TreeLimits, { tokens, characters }: Size = { tokens: 0, characters: 0 }) {
    this.#limits = limits;
    this.spent = { tokens, characters };
  }

  spendTokens(count: number): void {
    const limit = this.#limits.MAX_TOKENS * 2;
    this.spent.tokens += count;
    if (this.spent.tokens > limit) throw tooLarge('fragments', `${limit} tokens (twice MAX_TOKENS)`);
  }

  spendCharacters(count: number): void {
    const limit = this.#limits.MAX_BODY_BYTES * 2;
    this.spent.characters += count;
    if (this.spent.characters > limit)
      throw tooLarge('fragments and variables', `${limit} bytes (twice MAX_BODY_BYTES)`);
  }
}

function tooLarge(parts: string, limit: string): GatewayError {
  const message = `With its ${parts} written out, the request is larger than ${limit}.`;
  return new GatewayError('TOO_COSTLY', message);
}
