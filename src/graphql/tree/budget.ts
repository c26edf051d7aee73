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
    this.#tokens += count;
    if (this.#tokens > this.#limits.MAX_TOKENS * 2)
      throw tooLarge('fragments', `${this.#limits.MAX_TOKENS * 2} tokens (twice MAX_TOKENS)`);
  }

  spendCharacters(count: number): void {
    this.#characters += count;
    if (this.#characters > this.#limits.MAX_BODY_BYTES * 2)
      throw tooLarge(
        'fragments and variables',
        `${this.#limits.MAX_BODY_BYTES * 2} bytes (twice MAX_BODY_BYTES)`,
      );
  }
}

function tooLarge(parts: string, limit: string): GatewayError {
  return new GatewayError(
    'TOO_COSTLY',
    `With its ${parts} written out, the operation is larger than ${limit}.`,
  );
}
