import { randomInt } from 'node:crypto';
import { outcomeOf, post } from '../exchange.ts';
import { ACCOUNTS, OPENING_BALANCE, type Transfer } from './books.ts';

export const BANK_KINDS = ['transfer', 'total'] as const;
const TRANSFERS_PER_TOTAL = 3;

/** One request to the bank, and what the gateway said about it. */
export interface Receipt {
  kind: (typeof BANK_KINDS)[number];
  token: string;
  /** As in an `Entry`, or the handler's own `SHORT_OF_FUNDS`. */
  code: string;
  detail?: string;
  /** What a reading of all the accounts came to. */
  total?: number | undefined;
}

/** Keeps clients moving money and adding it up, from its construction until `stop`. */
export class Tellers {
  readonly receipts: Receipt[] = [];
  readonly #gatewayUrls: string[];
  readonly #clients: Promise<void>[];
  #sent = 0;
  #isRunning = true;

  constructor(gatewayUrls: string[], count: number) {
    this.#gatewayUrls = gatewayUrls;
    this.#clients = Array.from({ length: count }, async () => {
      while (this.#isRunning) this.receipts.push(await this.#send());
    });
  }

  async stop(): Promise<void> {
    this.#isRunning = false;
    await Promise.all(this.#clients);
  }

  async #send(): Promise<Receipt> {
    const turn = this.#sent++;
    const kind = turn % (TRANSFERS_PER_TOTAL + 1) < TRANSFERS_PER_TOTAL ? 'transfer' : 'total';
    const token = `${kind}-${turn}`;
    // In turn, the totals could all fall to one isolate.
    const gatewayUrl = this.#gatewayUrls[randomInt(this.#gatewayUrls.length)];
    const body = kind === 'transfer' ? drawTransfer(token) : { accounts: ACCOUNTS };
    const reply = await post<{ token: string; total: number }>(`${gatewayUrl}/bank/${kind}`, body);
    const hasResult = kind === 'transfer' ? reply.token === token : reply.total !== undefined;
    return { kind, token, ...outcomeOf(reply, hasResult), total: reply.total };
  }
}

/** The amounts are large enough that some accounts run short. */
function drawTransfer(token: string): Transfer {
  const payer = randomInt(ACCOUNTS.length);
  const payee = (payer + randomInt(1, ACCOUNTS.length)) % ACCOUNTS.length;
  const amount = randomInt(1, OPENING_BALANCE / 2);
  return { token, from: ACCOUNTS[payer] as string, to: ACCOUNTS[payee] as string, amount };
}
