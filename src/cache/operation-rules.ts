import { type DefinitionNode, Kind, type Token, TokenKind } from 'graphql';
import { declaration } from '../base/declaration.ts';
import { type CacheRule, checkCacheRule, type OperationCacheRule } from '../config/cache-rule.ts';
import {
  analyseDocument,
  type Document,
  eachNode,
  selectOperation,
  tokensOf,
} from '../graphql/document/document.ts';
import type { TrustedDocuments } from '../graphql/document/manifest.ts';
import type { Operation } from '../graphql/operation.ts';

/** Cache rules by operation name. A name alone is the caller's to choose, so each is tied to a document. */
export class OperationRules {
  readonly #rules = new Map<string, { rule: CacheRule; canonical: string | undefined }>();
  readonly #canonicalTexts = new WeakMap<Document, string>();

  constructor(rules: Record<string, OperationCacheRule>, trusted: TrustedDocuments | undefined) {
    for (const [name, { document, ...rule }] of Object.entries(rules)) {
      declaration(`The cache rule for ${name}`, () => {
        checkCacheRule(rule);
        if (document === undefined) checkIsTrusted(name, trusted);
        const canonical = document === undefined ? undefined : this.#canonical(analyseQuery(document, name));
        this.#rules.set(name, { rule, canonical });
      });
    }
  }

  ruleFor({ name = '', type }: Operation, document: Document, isTrusted: boolean): CacheRule | undefined {
    const listed = type === 'query' ? this.#rules.get(name) : undefined;
    if (!listed) return undefined;
    const matches =
      listed.canonical === undefined ? isTrusted : listed.canonical === this.#canonical(document);
    return matches ? listed.rule : undefined;
  }

  #canonical(document: Document): string {
    let text = this.#canonicalTexts.get(document);
    if (text === undefined) {
      text = canonicalText(document);
      this.#canonicalTexts.set(document, text);
    }
    return text;
  }
}

/** Clients reformat a document, reorder its fragments and add `__typename`. It is still the same query. */
function canonicalText({ ast }: Document): string {
  const added = new Set<Token | undefined>();
  eachNode(ast, (node) => {
    if (node.kind === Kind.FIELD && node.name.value === '__typename' && !node.alias)
      added.add(node.name.loc?.startToken);
  });
  const spell = (definition: DefinitionNode) =>
    tokensOf(definition)
      .filter((token) => token.kind !== TokenKind.COMMENT && !added.has(token))
      .map(({ kind, value }) => [kind, value]);
  return ast.definitions
    .map((definition) => JSON.stringify(spell(definition)))
    .sort()
    .join();
}

function analyseQuery(text: string, name: string): Document {
  const document = analyseDocument(text, Infinity);
  if (selectOperation(document, name).definition.operation !== 'query')
    throw new TypeError('only a query can be cached');
  return document;
}

function checkIsTrusted(name: string, trusted: TrustedDocuments | undefined): void {
  const isNamed = (text: string) => [...text.matchAll(/\bquery\s+(\w+)/g)].some((match) => match[1] === name);
  if (![...(trusted?.texts ?? [])].some(isNamed)) {
    throw new TypeError('it needs a document, or a trusted document with a query of that name');
  }
}
