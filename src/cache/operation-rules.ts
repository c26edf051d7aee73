import { declaration } from '../base/declaration.ts';
import { type CacheRule, checkCacheRule, type OperationCacheRule } from '../config/cache-rule.ts';
import { analyseDocument, type Document, selectOperation } from '../graphql/document/document.ts';
import type { TrustedDocuments } from '../graphql/document/manifest.ts';
import type { Operation } from '../graphql/operation.ts';

/** Cache rules by operation name. A name alone is the caller's to choose, so each is tied to a document. */
export class OperationRules {
  readonly #rules = new Map<string, { rule: CacheRule; canonical: string | undefined }>();
  /** The listed text that each document equals. A caller's own canonical text can be many times its size. */
  readonly #matches = new WeakMap<Document, string | undefined>();

  constructor(rules: Record<string, OperationCacheRule>, trusted: TrustedDocuments | undefined) {
    for (const [name, { document, ...rule }] of Object.entries(rules)) {
      declaration(`The cache rule for ${name}`, () => {
        checkCacheRule(rule);
        if (document === undefined) checkIsTrusted(name, trusted);
        const canonical = document === undefined ? undefined : analyseQuery(document, name).canonicalText();
        this.#rules.set(name, { rule, canonical });
      });
    }
  }

  ruleFor({ name = '', type }: Operation, document: Document, isTrusted: boolean): CacheRule | undefined {
    const listed = type === 'query' ? this.#rules.get(name) : undefined;
    if (!listed) return undefined;
    const matches = listed.canonical === undefined ? isTrusted : listed.canonical === this.#matchOf(document);
    return matches ? listed.rule : undefined;
  }

  #matchOf(document: Document): string | undefined {
    if (!this.#matches.has(document)) {
      const text = document.canonicalText();
      this.#matches.set(
        document,
        [...this.#rules.values()].find(({ canonical }) => canonical === text)?.canonical,
      );
    }
    return this.#matches.get(document);
  }
}

function analyseQuery(text: string, name: string): Document {
  const document = analyseDocument(text, Infinity);
  if (selectOperation(document, name).operation !== 'query')
    throw new TypeError('only a query can be cached');
  return document;
}

function checkIsTrusted(name: string, trusted: TrustedDocuments | undefined): void {
  const isNamed = (text: string) => [...text.matchAll(/\bquery\s+(\w+)/g)].some((match) => match[1] === name);
  if (![...(trusted?.texts ?? [])].some(isNamed)) {
    throw new TypeError('it needs a document, or a trusted document with a query of that name');
  }
}
