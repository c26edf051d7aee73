import {
  type ExecutableDefinitionNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type FragmentSpreadNode,
  Kind,
  type OperationDefinitionNode,
  type SelectionNode,
  type SelectionSetNode,
} from 'graphql';
import { GatewayError, quoted } from '../../base/errors.ts';
import { MAX_NESTING } from '../../base/json.ts';
import { invalid } from '../refusals.ts';
import { isIntrospection } from '../tree/tree.ts';

/** A document's fragments by name. */
export type Fragments = ReadonlyMap<string, FragmentDefinitionNode>;

/** The measures of a selection, with its fragments written out. */
export interface Shape {
  tokens: number;
  depth: number;
  aliases: number;
  /** Present if it selects `__schema` or `__type`. Those have measures of their own instead of a depth. */
  introspection?: { depth: number; listNesting: number; branchAliases: number };
  /** How often the lists that lead from one type to others are nested in each other. */
  listNesting: number;
  /** Aliases on fields with selections, each of which repeats a whole subtree. */
  branchAliases: number;
  /** Levels of selection sets and spreads, which is how deep a walk of it recurses. */
  nesting: number;
}

const LEAF: Shape = { tokens: 0, depth: 0, aliases: 0, listNesting: 0, branchAliases: 0, nesting: 0 };
const TYPE_LISTS = new Set(['fields', 'inputFields', 'interfaces', 'possibleTypes']);
const SPREAD_TOKENS = 2;

/** Measures each fragment once, so a chain that doubles at every link costs no more than its text. */
export class ShapeReader {
  readonly #fragments: Fragments;
  readonly #writtenTokens: ReadonlyMap<ExecutableDefinitionNode, number>;
  readonly #known = new Map<string, Shape | 'in progress'>();

  constructor(fragments: Fragments, writtenTokens: ReadonlyMap<ExecutableDefinitionNode, number>) {
    this.#fragments = fragments;
    this.#writtenTokens = writtenTokens;
  }

  ofOperation(operation: OperationDefinitionNode): Shape {
    return this.#ofDefinition(operation, 0);
  }

  refuseUnusedFragments(): void {
    for (const [name, fragment] of this.#fragments) {
      if (!this.#known.has(name)) throw invalid(`Fragment ${quoted(name)} is never used.`, fragment);
    }
  }

  #ofDefinition(definition: ExecutableDefinitionNode, level: number): Shape {
    const shape = this.#ofSelections(definition.selectionSet, level);
    return { ...shape, tokens: shape.tokens + (this.#writtenTokens.get(definition) ?? 0) };
  }

  #ofSelections({ selections }: SelectionSetNode, level: number): Shape {
    if (level > MAX_NESTING) throw nestedTooDeeply();
    const shape = selections
      .map((selection) => this.#ofSelection(selection, level + 1))
      .reduce(sideBySide, LEAF);
    if (shape.nesting >= MAX_NESTING) throw nestedTooDeeply();
    return { ...shape, nesting: shape.nesting + 1 };
  }

  #ofSelection(selection: SelectionNode, level: number): Shape {
    if (selection.kind === Kind.FRAGMENT_SPREAD) return this.#ofSpread(selection, level);
    const inner = selection.selectionSet ? this.#ofSelections(selection.selectionSet, level) : LEAF;
    return selection.kind === Kind.FIELD ? underField(selection, inner) : inner;
  }

  #ofSpread(spread: FragmentSpreadNode, level: number): Shape {
    const name = spread.name.value;
    let shape = this.#known.get(name);
    if (shape === 'in progress')
      throw invalid(`Cannot spread fragment ${quoted(name)} within itself.`, spread);
    if (!shape) {
      const fragment = this.#fragments.get(name);
      if (!fragment) throw invalid(`Unknown fragment ${quoted(name)}.`, spread);
      this.#known.set(name, 'in progress');
      shape = this.#ofDefinition(fragment, level);
      this.#known.set(name, shape);
    }
    return { ...shape, tokens: shape.tokens - SPREAD_TOKENS };
  }
}

function underField(field: FieldNode, inner: Shape): Shape {
  const shape = {
    ...inner,
    depth: inner.depth + 1,
    aliases: inner.aliases + (field.alias ? 1 : 0),
    listNesting: inner.listNesting + (TYPE_LISTS.has(field.name.value) ? 1 : 0),
    // Asking for several types by name takes an alias for each, and is cheap.
    branchAliases:
      inner.branchAliases + (field.alias && field.selectionSet && field.name.value !== '__type' ? 1 : 0),
  };
  if (!isIntrospection(field.name.value)) return shape;
  const { depth, listNesting, branchAliases } = shape;
  return {
    ...shape,
    depth: 1,
    introspection: mergeIntrospection({ depth, listNesting, branchAliases }, inner.introspection),
  };
}

function sideBySide(a: Shape, b: Shape): Shape {
  return {
    tokens: a.tokens + b.tokens,
    depth: Math.max(a.depth, b.depth),
    aliases: a.aliases + b.aliases,
    introspection: mergeIntrospection(a.introspection, b.introspection),
    listNesting: Math.max(a.listNesting, b.listNesting),
    branchAliases: a.branchAliases + b.branchAliases,
    nesting: Math.max(a.nesting, b.nesting),
  };
}

function mergeIntrospection(a: Shape['introspection'], b: Shape['introspection']): Shape['introspection'] {
  if (!a || !b) return a ?? b;
  return {
    depth: Math.max(a.depth, b.depth),
    listNesting: Math.max(a.listNesting, b.listNesting),
    branchAliases: a.branchAliases + b.branchAliases,
  };
}

function nestedTooDeeply(): GatewayError {
  return new GatewayError(
    'TOO_DEEP',
    `The document nests fields and fragments more than ${MAX_NESTING} levels deep.`,
  );
}
