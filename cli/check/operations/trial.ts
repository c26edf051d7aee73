import type { OperationDefinitionNode } from 'graphql';
import {
  type BindOptions,
  bind,
  bindWidest,
  type Demand,
  type Document,
  demandsOf,
  GatewayError,
  judge,
  mayNotCall,
  mistakesIn,
  type Nodes,
  plainlyUnmet,
  Reading,
  type RuleBook,
  type Schema,
  toOperation,
  unguardedType,
} from '../../../src/internal.ts';
import { needsOf } from '../needs.ts';
import { resolverOf } from '../resolvers.ts';
import { type Target, verifiesCallers } from '../target.ts';
import { conditions, sampleVariables } from './samples.ts';

/** Who wrote a document. */
export type Origin = 'caller' | 'manifest' | 'route';

/** One operation, to be put to the gateway's own checks with one set of variables or another. */
export class Trial {
  /** The most harmless variables. */
  readonly samples: Record<string, unknown>;
  readonly definition: OperationDefinitionNode;
  readonly #target: Target;
  readonly #schema: Schema;
  readonly #document: Document;
  readonly #binding: BindOptions;
  readonly #isTrusted: boolean;
  readonly #book: RuleBook | undefined;
  #widest: Reading | undefined;

  constructor(
    target: Target,
    schema: Schema,
    document: Document,
    definition: OperationDefinitionNode,
    origin: Origin,
  ) {
    this.definition = definition;
    this.#target = target;
    this.#schema = schema;
    this.#document = document;
    this.#binding = { schema, limits: target.settings, fragments: document.fragments };
    this.#isTrusted = origin !== 'caller';
    this.#book = origin === 'route' ? undefined : target.book;
    this.samples = sampleVariables(definition, document.fragments);
  }

  /** What is wrong with it, whatever its variables hold. */
  mistakes(): GatewayError[] {
    return [refusalOr(() => mistakesIn(this.definition, this.#binding))].flat();
  }

  /** With any value for each variable. It is there once a run has passed. */
  get widest(): Reading {
    this.#widest ??= new Reading(this.#schema, bindWidest(this.definition, this.#binding));
    return this.#widest;
  }

  /** `reported` has what LIMITS_MODE=report lets through. The operator's functions count as saying yes. */
  run(isVerified: boolean, variables = this.samples): { refusal?: GatewayError; reported: GatewayError[] } {
    const outcome = this.#runWith(isVerified, variables);
    if (!/^(UNAUTHENTICATED|FORBIDDEN)$/.test(outcome.refusal?.code ?? '')) return outcome;
    // A rule or a resolver's access doesn't refuse the operation as such if a caller can switch its field off.
    const switchedOff = conditions(this.definition, this.#document.fragments, false);
    return this.#runWith(isVerified, { ...variables, ...switchedOff });
  }

  #runWith(isVerified: boolean, variables: Record<string, unknown>): ReturnType<Trial['run']> {
    const { settings, schema: known } = this.#target;
    // Without a schema at hand, this would refuse every write, which the Worker does only if it has none either.
    const limits = known ? settings : { ...settings, ALLOW_UNGUARDED_MUTATIONS: true };
    const params = { operationName: this.definition.name?.value, variables };
    const reported: GatewayError[] = [];
    const options = {
      isTrusted: this.#isTrusted,
      isVerified,
      authenticates: verifiesCallers(this.#target),
      book: this.#book,
      onReported: (refusal: GatewayError) => reported.push(refusal),
    };
    const outcome = refusalOr(() => {
      const verdict = judge(this.#document, params, limits, this.#schema, options);
      for (const root of isVerified ? [] : verdict.reading.tree.roots) {
        const resolver = resolverOf(this.#target, root);
        if (resolver && needsOf(resolver).needsCaller)
          throw mayNotCall(resolver.field, options.authenticates, root.node);
      }
      return toOperation(verdict, limits);
    });
    return { refusal: outcome instanceof GatewayError ? outcome : undefined, reported };
  }

  /** Whether it has to pass a function in the rules, whatever its variables hold. */
  needsCode(): boolean {
    const book = this.#book;
    if (!book) return false;
    const variables = { ...this.samples, ...conditions(this.definition, this.#document.fragments, false) };
    const demands = refusalOr(() =>
      demandsOf(new Reading(this.#schema, bind(this.definition, variables, this.#binding)), book),
    );
    return (
      Array.isArray(demands) && demands.some(({ rule }) => rule.access && typeof rule.access !== 'string')
    );
  }

  /** The writes without a guard that its variables can bring about, as in `add Entry`. */
  unguardedWrites(): string[] {
    const { settings, schema: known } = this.#target;
    if (settings.ALLOW_UNGUARDED_MUTATIONS || this.#isTrusted || !known) return [];
    const { schema, writes } = this.widest;
    // An app is likeliest to create the items of a list that its root node has.
    const isItem = ({ under }: Nodes, root: string | undefined) =>
      under && under.owner === root && schema.field(root, under.name).isList ? 1 : 0;
    const found = writes
      .flatMap(({ nodes }) => nodes.toSorted((a, b) => isItem(b, nodes[0]?.type) - isItem(a, nodes[0]?.type)))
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
