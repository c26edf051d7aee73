import { GatewayError } from '../../../src/base/errors.ts';
import { checkOperation } from '../../../src/graphql/check.ts';
import type { Document } from '../../../src/graphql/document/document.ts';
import { resolveVariables } from '../../../src/graphql/document/values.ts';
import { unguardedType } from '../../../src/graphql/guards/unguarded.ts';
import type { Plan } from '../../../src/graphql/reading/plan.ts';
import { Reading } from '../../../src/graphql/reading/reading.ts';
import type { RuleBook } from '../../../src/graphql/rules/book.ts';
import { type Demand, demandsOf, plainlyUnmet, refusalOf } from '../../../src/graphql/rules/demands.ts';
import type { Schema } from '../../../src/graphql/schema/schema.ts';
import { type Target, verifiesCallers } from '../target.ts';
import { leastRevealing, sampleVariables, widestVariables } from './samples.ts';

/** Who wrote a document. */
export type Origin = 'caller' | 'manifest' | 'route';

/** One operation, to be put to the gateway's own checks with one set of variables or another. */
export class Trial {
  /** The most harmless variables. */
  readonly samples: Record<string, unknown>;
  /** With any value for each input. */
  readonly widest: Reading;
  readonly #target: Target;
  readonly #document: Document;
  readonly #isTrusted: boolean;
  readonly #book: RuleBook | undefined;

  constructor(target: Target, schema: Schema, document: Document, plan: Plan, origin: Origin) {
    this.#target = target;
    this.#document = document;
    this.#isTrusted = origin !== 'caller';
    this.#book = origin === 'route' ? undefined : target.book;
    this.samples = sampleVariables(document.ast, plan.definition, schema);
    this.widest = new Reading(schema, plan, widestVariables(document.ast, plan.definition, schema));
  }

  /** `reported` has what LIMITS_MODE=report lets through. The operator's functions count as saying yes. */
  run(isVerified: boolean, variables = this.samples): { refusal?: GatewayError; reported: GatewayError[] } {
    const { schema, plan } = this.widest;
    const { settings, schema: known } = this.#target;
    // Without a schema at hand, this would refuse every write, which the Worker does only if it has none either.
    const limits = known ? settings : { ...settings, ALLOW_UNGUARDED_MUTATIONS: true };
    const params = { operationName: plan.definition.name?.value, variables };
    const reported: GatewayError[] = [];
    const outcome = refusalOr(() => {
      checkOperation(this.#document, params, limits, schema, {
        isTrusted: this.#isTrusted,
        isVerified,
        book: this.#book,
        onReported: (refusal) => reported.push(refusal),
      });
      const least = leastRevealing(this.#document.ast, plan.definition, variables);
      const reading = new Reading(schema, plan, resolveVariables(plan.definition, least));
      const unmet = this.#book && plainlyUnmet(demandsOf(reading, this.#book), isVerified);
      if (unmet) throw refusalOf(unmet, !isVerified && verifiesCallers(this.#target));
    });
    return { refusal: outcome instanceof GatewayError ? outcome : undefined, reported };
  }

  /** The writes without a guard that its variables can bring about, as in `add Entry`. */
  unguardedWrites(): string[] {
    const { settings, schema: known } = this.#target;
    if (settings.ALLOW_UNGUARDED_MUTATIONS || this.#isTrusted || !known) return [];
    const { schema, writes } = this.widest;
    const found = writes
      .flatMap(({ nodes }) => nodes)
      .flatMap(({ type, action }) => {
        const open = action !== 'link' && unguardedType(schema, type, action, this.#book);
        return open ? `${action} ${open}` : [];
      });
    return [...new Set(found)];
  }

  /** The rules that this caller would fail, if the variables called for them. */
  rulesInReach(isVerified: boolean): Demand[] {
    const demands = this.#book && refusalOr(() => demandsOf(this.widest, this.#book as RuleBook));
    return Array.isArray(demands) ? demands.filter((demand) => plainlyUnmet([demand], isVerified)) : [];
  }
}

export function refusalOr<Value>(attempt: () => Value): Value | GatewayError {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof GatewayError) return error;
    throw error;
  }
}
