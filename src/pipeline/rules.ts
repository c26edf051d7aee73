import { type $ZodType, safeParseAsync } from 'zod/v4/core';
import { GatewayError } from '../base/errors.ts';
import { digitsOf } from '../base/json.ts';
import { logNotice } from '../base/log.ts';
import type { Call } from '../call.ts';
import type { Identity } from '../config/identity.ts';
import type { Rules } from '../config/rules.ts';
import { describeIssue, fromJson, takesText } from '../config/zod-values.ts';
import { Schema } from '../graphql/api/schema.ts';
import { locationsOf } from '../graphql/refusals.ts';
import { flawsOf, RuleBook } from '../graphql/rules/book.ts';
import { type Demand, nameOf, refusalOf } from '../graphql/rules/demands.ts';
import { isAbsent, type Tree } from '../graphql/tree/tree.ts';

// Dgraph rewrites such a text as a vector, so a rule would have checked another value than the one that is stored.
const READ_AS_VECTOR = /^[\s\x85]*\[[\s\x85]*[+-]?([\d.]|inf|nan)[\s\x85\da-finptxy_.,+-]*\]+[\s\x85]*$/i;

/** Holds the operations of callers to the option `rules`. */
export class RuleEnforcement {
  readonly #rules: Rules;
  readonly authenticates: boolean;
  readonly #withoutSchema: RuleBook;
  readonly #books = new WeakMap<Schema, RuleBook>();

  constructor(rules: Rules, authenticates: boolean) {
    this.#rules = rules;
    this.authenticates = authenticates;
    this.#withoutSchema = new RuleBook(rules, new Schema());
  }

  /** Whether any rule can refuse an operation of this type. */
  concerns(type: Tree['type']): boolean {
    return this.#withoutSchema.concerns(type);
  }

  /** The first call that meets a schema reports the rules that don't work with it. */
  bookFor(schema: Schema, call: Call): RuleBook {
    let book = this.#books.get(schema);
    if (book) return book;
    book = new RuleBook(this.#rules, schema);
    this.#books.set(schema, book);
    for (const { place, reason } of flawsOf(book, this.authenticates)) {
      const message = `The rule for ${place} does not work: ${reason}.`;
      logNotice('error', message);
      call.trace.raise(new GatewayError('INEFFECTIVE_RULE', message), place);
    }
    return book;
  }

  /** Asks the operator's functions and zod schemas. Whatever they throw is masked. */
  async enforce(demands: Demand[], caller: Identity): Promise<void> {
    const asked = new Set<unknown>();
    for (const demand of demands) {
      const { access, input } = demand.rule;
      try {
        if (input) await checkInput(demand, input);
        if (typeof access !== 'function' || asked.has(access)) continue;
        asked.add(access);
        if ((await access(caller)) !== true) throw refusalOf(demand, false);
      } catch (thrown) {
        const refusal = GatewayError.from(thrown);
        refusal.details.rule = nameOf(demand.rule);
        throw refusal;
      }
    }
  }
}

async function checkInput(demand: Demand, schema: $ZodType): Promise<void> {
  for (const item of demand.values?.flat(Infinity) ?? []) {
    if (isAbsent(item)) continue;
    if (typeof item === 'string' && READ_AS_VECTOR.test(item))
      throw badInput(demand, 'Dgraph would store this list of numbers in another spelling.');
    // A number may have been sent as a text, and a rule may expect that.
    const value = (takesText(schema) ? digitsOf(item) : undefined) ?? fromJson(item, schema);
    // Waiting for each of a million values would take seconds.
    const run = schema._zod.run({ value, issues: [] }, { async: true });
    const outcome = run instanceof Promise ? await run : run;
    if (outcome.issues.length === 0) {
      if (isChanged(value, outcome.value))
        throw badInput(demand, 'The rule would change this value, but Dgraph would store it as it was sent.');
      continue;
    }

    const { error } = await safeParseAsync(schema, value, { error: describeIssue });
    throw badInput(demand, error?.issues[0]?.message.slice(0, 200));
  }
}

/** As by `trim` or `catch`, after which the checks have passed another value. A conversion to another type is none. */
function isChanged(given: unknown, parsed: unknown): boolean {
  if (given instanceof Date && parsed instanceof Date) return given.getTime() !== parsed.getTime();
  return (
    isAbsent(parsed) || (typeof parsed === typeof given && typeof given !== 'object' && parsed !== given)
  );
}

/** zod's reason may quote the value, so it stays out of the message, which the trace gets. */
function badInput({ rule, place, node }: Demand, reason: string | undefined): GatewayError {
  return new GatewayError('BAD_INPUT', `A value for ${place} is not allowed (rule ${nameOf(rule)}).`, {
    isRequestError: true,
    locations: locationsOf(node),
    extensions: { fields: [{ field: place, message: reason }] },
  });
}
