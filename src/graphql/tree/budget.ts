import { GatewayError } from '../../base/errors.ts';
import type { LimitSettings } from '../../config/limit-settings.ts';

export type TreeLimits = Pick<LimitSettings, 'MAX_TOKENS' | 'MAX_BODY_BYTES'>;

/** Refuses what is small to send but large to bind and print, because a part of it counts many times over. */
export class Budget {
  readonly #limits: TreeLimits;
  #tokens = 0;
  #characters = 0;

  constructor(limits: TreeLimits) {
    this.#limits = limits;
  }

  spendTokens(count: number): void {
    const limit = this.#limits.MAX_TOKENS * 2;
    this.#tokens += count;
    if (this.#tokens > limit) throw tooLarge('fragments', `${limit} tokens (twice MAX_TOKENS)`);
  }

  spendCharacters(count: number): void {
    const limit = this.#limits.MAX_BODY_BYTES * 2;
    this.#characters += count;
    if (this.#characters > limit)
      throw tooLarge('fragments and variables', `${limit} bytes (twice MAX_BODY_BYTES)`);
  }
}

function tooLarge(parts: string, limit: string): GatewayError {
  const message = `With its ${parts} written out, the operation is larger than ${limit}.`;
  return new GatewayError('TOO_COSTLY', message);
}
