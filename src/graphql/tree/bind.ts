import {
  type DirectiveNode,
  type FieldNode,
  type FragmentDefinitionNode,
  Kind,
  type NamedTypeNode,
  type OperationDefinitionNode,
  type SelectionSetNode,
} from 'graphql';
import { type GatewayError, quoted } from '../../base/errors.ts';
import { keepShape } from '../../base/shapes.ts';
import { DIRECTIVES } from '../api/built-in.ts';
import type { Schema } from '../api/schema.ts';
import { type Field, type Input, isRootType } from '../api/types.ts';
import type { Fragments } from '../document/tokens.ts';
import { invalid, invalidIn, isInvalid, suggestion } from '../refusals.ts';
import { entryOf } from '../schema/model.ts';
import { Budget, type Size, type TreeLimits } from './budget.ts';
import { readFilter } from './filter.ts';
import { type Merged, merge, type Occurrence, refuseConflict, responseKeyOf, type Scope } from './merging.ts';
import { isPlaceholder, itemsOf, type Selection, type Tree, treeWith } from './tree.ts';
import { ValueBinder } from './values.ts';
import { Variables } from './variables.ts';

export interface BindOptions {
  schema: Schema;
  limits: TreeLimits;
  fragments: Fragments;
  /** Whether Dgraph may have names that the schema lacks. They are then guessed, and otherwise refused. */
  mayBeOutdated?: boolean;
  /** Whether no name may be guessed, because the gateway itself answers from the types. */
  isExact?: boolean;
  /** That of the earlier entries of a batch. */
  size?: Size;
}

type DirectiveName = keyof typeof DIRECTIVES;

const ROOT_TYPES = { query: 'Query', mutation: 'Mutation', subscription: 'Subscription' };
const ON_FRAGMENTS: DirectiveName[] = ['skip', 'include'];
const ON_FIELDS: DirectiveName[] = [...ON_FRAGMENTS, 'cascade'];
const NONE: never[] = [];
const UNKNOWN_MEMBERS: ReadonlySet<string> = new Set(['']);

/** Makes the tree of an operation, or throws what doesn't fit the API. It takes the values of `variables` over. */
export function bind(definition: OperationDefinitionNode, variables: Input, options: BindOptions): Tree {
  return new Binder(definition, variables, options).tree(definition, true);
}

/** The tree for every value that the variables can have. So it throws only what is wrong with the document. */
export function bindWidest(definition: OperationDefinitionNode, options: BindOptions): Tree {
  return new Binder(definition, {}, options).tree(definition, false);
}

/** All that is wrong with an operation, whatever its variables hold. */
export function mistakesIn(definition: OperationDefinitionNode, options: BindOptions): GatewayError[] {
  const binder = new Binder(definition, {}, options);
  binder.mistakes = [];
  binder.reporting(() => binder.tree(definition, false));
  return binder.mistakes;
}

class Binder {
  readonly #options: BindOptions;
  readonly #schema: Schema;
  readonly #mayGuess: boolean;
  readonly #budget: Budget;
  readonly #variables: Variables;
  readonly #values: ValueBinder;
  readonly #signatures = new Map<FieldNode, string>();
  /** Gathers the mistakes, where they are not to be thrown. */
  mistakes: GatewayError[] | undefined;

  constructor(definition: OperationDefinitionNode, given: Input, options: BindOptions) {
    const { schema, limits, mayBeOutdated, isExact } = options;
    this.#options = options;
    this.#schema = schema;
    this.#mayGuess = !isExact && Boolean(mayBeOutdated || !schema.model || schema.model.novelties);
    this.#budget = new Budget(limits, options.size);
    this.#variables = new Variables(definition, given, this.#budget);
    this.#values = new ValueBinder(schema, this.#variables, this.#budget, this.#mayGuess);
    keepShape(this);
  }

  tree(definition: OperationDefinitionNode, isLive: boolean): Tree {
    const { operation: type, selectionSet, variableDefinitions = NONE } = definition;
    this.#values.isLive = isLive;
    // @cacheControl only sets a header of Dgraph's, which no caller gets.
    this.#directives(definition, type === 'query' ? ['cacheControl'] : NONE);
    for (const variable of variableDefinitions) this.#directives(variable, NONE);
    const roots = this.#selections([selectionSet], ROOT_TYPES[type], undefined);
    if (!this.mistakes?.length) this.#variables.refuseUnused();
    if (type === 'subscription' && isLive && roots.length > 1)
      throw invalid('A subscription must select only one root field.', roots[1]?.node);

    return treeWith({ type, definition, gaps: this.#values.gaps, size: this.#budget.spent }, roots);
  }

  #selections(sets: SelectionSetNode[], type: string, above: Selection | undefined): Selection[] {
    const members = this.#schema.output(type)?.members;
    const whole = { type, members: members ?? UNKNOWN_MEMBERS, fragments: NONE, isGuess: !members };
    const occurrences: Occurrence[] = [];
    for (const set of sets) this.#collect(set, whole, occurrences, above);
    const selections: Selection[] = [];
    for (const merged of merge(occurrences))
      this.reporting(() => {
        refuseConflict(merged, this.#signatures);
        for (const scope of this.#scopesOf(merged, whole))
          selections.push(this.#selection(merged.occurrences, scope, above));
      });
    return selections;
  }

  #collect(set: SelectionSetNode, outer: Scope, found: Occurrence[], above: Selection | undefined): void {
    this.#budget.spendTokens(set.selections.length);
    for (const node of set.selections) {
      const isIncluded = !node.directives?.length || this.#isIncluded(node);
      if (node.kind === Kind.FIELD) {
        const occurrence = { node, scope: outer };
        if (isIncluded) found.push(occurrence);
        else this.#validating(() => this.#selection([occurrence], outer, above));
        continue;
      }
      const fragment =
        node.kind === Kind.INLINE_FRAGMENT
          ? node
          : (this.#options.fragments.get(node.name.value) as FragmentDefinitionNode);
      if (fragment !== node) this.#directives(fragment, NONE);
      const scope = this.#narrowed(outer, fragment.typeCondition);
      if (isIncluded && scope.members.size > 0) this.#collect(fragment.selectionSet, scope, found, above);
      else this.#validating(() => this.#selections([fragment.selectionSet], scope.type, above));
    }
  }

  #narrowed(outer: Scope, condition: NamedTypeNode | undefined): Scope {
    const type = condition?.name.value ?? outer.type;
    if (type === outer.type) return outer;
    const fragments = [...outer.fragments, type];
    const own = this.#schema.output(type)?.members;
    const possible = this.#schema.output(outer.type)?.members;
    if (own && possible && !own.isDisjointFrom(possible)) {
      if (outer.isGuess) return { type, members: own, fragments, isGuess: true };
      const members = outer.members.isSubsetOf(own) ? outer.members : own.intersection(outer.members);
      return { type, members, fragments, isGuess: false };
    }
    if (this.#mayGuess && !isRootType(outer.type))
      return { type, members: own ?? UNKNOWN_MEMBERS, fragments, isGuess: true };
    const hint = own ? '' : suggestion(type, Object.keys(this.#schema.model?.types ?? {}));
    throw invalid(`A fragment on ${quoted(type)} can't be spread on "${outer.type}".${hint}`, condition);
  }

  /**
   * Where a merged field is selected: directly, or in one fragment that holds for just its members, or else in one
   * for each of them. Dgraph loses track of types in nested fragments.
   */
  #scopesOf({ occurrences, members }: Merged, whole: Scope): Scope[] {
    const [{ scope: first }] = occurrences;
    if (first.isGuess || (first === whole && occurrences.length === 1 && members === whole.members))
      return [first];
    for (const { node, scope } of occurrences) this.#field(scope.type, node);
    const on = (type: string, members: ReadonlySet<string>): Scope =>
      type === whole.type ? whole : { type, members, fragments: [type], isGuess: false };
    if (whole.members.has(whole.type)) return [whole];
    const isExact = ({ scope: { type } }: Occurrence) =>
      this.#schema.type(type)?.kind !== 'union' &&
      this.#schema.output(type)?.members.intersection(whole.members).size === members.size;
    const exact =
      occurrences.find((each) => each.scope.type === whole.type && members.size === whole.members.size) ??
      occurrences.find(isExact);
    return exact
      ? [on(exact.scope.type, members)]
      : [...members].map((member) => on(member, new Set([member])));
  }

  #selection(occurrences: Merged['occurrences'], scope: Scope, above: Selection | undefined): Selection {
    const { type: parent, fragments, members } = scope;
    const [{ node }] = occurrences;
    const name = node.name.value;
    const field = this.#field(parent, node);
    const isLeaf = !node.selectionSet;
    const reason = isLeaf ? 'needs a selection of fields' : 'has no fields to select';
    if (!field.isGuess && isLeaf === (this.#schema.output(field.type) !== undefined))
      throw invalid(`${name} ${reason}.`, node);
    // Dgraph doubles the fields below for each fragment around them.
    if (fragments.length > 0) this.#budget.spendTokens(2 ** (fragments.length - 1));

    const args = this.#values.argumentsOf(node, field.arguments, field.custom ? 'pass' : 'compare');
    const key = responseKeyOf(node);
    const selection: Selection = {
      key,
      name,
      field,
      parent,
      fragments,
      members,
      args,
      above,
      below: NONE,
      isLeaf,
      node,
    };
    selection.filter = readFilter(selection, this.#schema, this.#budget);
    const cascade = node.directives?.find(({ name }) => name.value === 'cascade');
    if (cascade) selection.cascade = this.#cascade(cascade, selection);
    const sets = isLeaf ? NONE : occurrences.map(({ node }) => node.selectionSet as SelectionSetNode);
    if (!isLeaf) selection.below = this.#selections(sets, field.type, selection);
    return selection;
  }

  #field(parent: string, node: FieldNode): Field {
    const name = node.name.value;
    const field = this.#schema.field(parent, name, node);
    if (!field.isGuess || this.#mayGuess) return field;
    const hint = this.#whyMissing(parent, name) ?? suggestion(name, this.#schema.fieldNames(parent));
    throw invalid(`Cannot query field ${quoted(name)} on type "${parent}".${hint}`, node);
  }

  #whyMissing(parent: string, name: string): string | undefined {
    if (parent === 'Subscription' && !this.#schema.field('Query', name).isGuess)
      return ' It lacks @withSubscription.';
    const member = this.#schema.membersOf(parent).find((each) => this.#schema.output(each)?.fields.has(name));
    if (member) return ` Select it in a fragment, such as "... on ${member}".`;
    const isDropped = parent === 'Mutation' && entryOf(this.#schema.type(parent)?.fields, name);
    return isDropped ? ' Dgraph drops a @lambda mutation that is named like an add or an update.' : undefined;
  }

  #cascade(directive: DirectiveNode, selection: Selection): Selection['cascade'] {
    const args = this.#values.argumentsOf(directive, DIRECTIVES.cascade);
    const { type } = selection.field;
    for (const name of itemsOf(args.fields).filter((each) => !isPlaceholder(each))) {
      if (typeof name !== 'string') throw invalidIn(selection, 'the "fields" of @cascade must be names');
      if (!this.#mayGuess && !this.#schema.output(type)?.fields.has(name))
        throw invalidIn(selection, `@cascade names ${quoted(name)}, which is no field of ${type}`);
    }
    return args;
  }

  #isIncluded(node: SelectionSetNode['selections'][number]): boolean {
    const { skip, include } = this.#directives(node, node.kind === Kind.FIELD ? ON_FIELDS : ON_FRAGMENTS);
    return skip?.if !== true && include?.if !== false;
  }

  /** Gives the arguments of each, but for `@cascade`, which belongs to a merged field. */
  #directives(node: { directives?: readonly DirectiveNode[] | undefined }, allowed: DirectiveName[]) {
    const found: Partial<Record<DirectiveName, Input>> = {};
    for (const directive of node.directives ?? NONE) {
      const name = directive.name.value as DirectiveName;
      const subject = `The directive ${quoted(`@${name}`)}`;
      if (!Object.hasOwn(DIRECTIVES, name))
        throw invalid(`${subject} is unknown.${suggestion(name, allowed)}`, directive);
      if (!allowed.includes(name)) throw invalid(`${subject} can't stand here.`, directive);
      if (found[name]) throw invalid(`${subject} stands here twice.`, directive);
      found[name] = name === 'cascade' ? {} : this.#values.argumentsOf(directive, DIRECTIVES[name]);
    }
    return found;
  }

  /** For a part that won't run. It has to be valid all the same. */
  #validating(work: () => void): void {
    const { isLive } = this.#values;
    this.#values.isLive = false;
    this.reporting(work);
    this.#values.isLive = isLive;
  }

  reporting(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!this.mistakes || !isInvalid(error)) throw error;
      this.mistakes.push(error);
    }
  }
}
