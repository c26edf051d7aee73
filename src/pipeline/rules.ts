import { type $ZodType, safeParseAsync } from 'zod/v4/core';
import { GatewayError } from '../base/errors.ts';
import { logNotice } from '../base/log.ts';
import type { Call } from '../call.ts';
import type { Rules } from '../config/rules.ts';
import { describeIssue, fromJson } from '../config/zod-values.ts';
import { isAbsent } from '../graphql/document/values.ts';
import type { Reading } from '../graphql/reading/reading.ts';
import { locationsOf } from '../graphql/refusals.ts';
import { flawsOf, RuleBook } from '../graphql/rules/book.ts';
import { type Demand, demandsOf, nameOf, plainlyUnmet, refusalOf } from '../graphql/rules/demands.ts';
import type { Schema } from '../graphql/schema/schema.ts';
import type { Span } from '../tracing/span.ts';

// Dgraph rewrites such a text as a vector, so a rule would have checked another value than the one that is stored.
const READ_AS_VECTOR = /^[\s\x85]*\[[\s\x85]*[+-]?([\d.]|inf|nan)[\s\x85\da-finptxy_.,+-]*\]+[\s\x85]*$/i;

/** Holds the operations of callers to the option `rules`. */
export class RuleEnforcement {
  readonly #rules: Rules;
  readonly #authenticates: boolean;
  readonly #books = new WeakMap<Schema, RuleBook>();

  constructor(rules: Rules, authenticates: boolean) {
    this.#rules = rules;
    this.#authenticates = authenticates;
  }

  /** The first call that meets a schema reports the rules that don't work with it. */
  bookFor(schema: Schema, call: Call): RuleBook {
    let book = this.#books.get(schema);
    if (book) return book;
    book = new RuleBook(this.#rules, schema);
    this.#books.set(schema, book);
    for (const { place, reason } of flawsOf(book, this.#authenticates)) {
      const message = `The rule for ${place} does not work: ${reason}.`;
      logNotice('error', message);
      call.trace.raise(new GatewayError('INEFFECTIVE_RULE', message), place);
    }
    return book;
  }

  /** Throws the refusal, or whatever one of the operator's functions throws. */
  async enforce(reading: Reading, call: Call, span: Span): Promise<void> {
    const demands = demandsOf(reading, this.bookFor(reading.schema, call));
    const { isVerified = false, subject, claims } = call.caller;
    const asked = new Set<unknown>();
    let current = plainlyUnmet(demands, isVerified);
    try {
      if (current) throw refusalOf(current, this.#authenticates && !isVerified);
      for (current of demands) {
        const { access, input } = current.rule;
        if (input) await checkInput(current, input);
        if (typeof access !== 'function' || asked.has(access)) continue;
        asked.add(access);
        if ((await access({ subject, claims })) !== true) throw refusalOf(current, false);
      }
    } catch (thrown) {
      const rule = current && nameOf(current.rule);
      span.set({ 'graphql.rule': rule });
      call.logFields.rule = rule;
      throw thrown;
    }
  }
}

async function checkInput(demand: Demand, schema: $ZodType): Promise<void> {
  for (const item of demand.values?.flat(Infinity) ?? []) {
    if (isAbsent(item)) continue;
    if (typeof item === 'string' && READ_AS_VECTOR.test(item))
      throw badInput(demand, 'Dgraph would store this list of numbers in another spelling.');
    const value = fromJson(item, schema);
    // Waiting for each of a million values would take seconds.
    const run = schema._zod.run({ value, issues: [] }, { async: true });
    if ((run instanceof Promise ? await run : run).issues.length === 0) continue;

    const { error } = await safeParseAsync(schema, value, { error: describeIssue });
    throw badInput(demand, error?.issues[0]?.message.slice(0, 200));
  }
}

/** zod's reason may quote the value, so it stays out of the message, which the trace gets. */
function badInput({ rule, place, node }: Demand, reason: string | undefined): GatewayError {
  return new GatewayError('BAD_INPUT', `A value for ${place} is not allowed (rule ${nameOf(rule)}).`, {
    isRequestError: true,
    locations: locationsOf(node),
    extensions: { fields: [{ field: place, message: reason }] },
  });
}
