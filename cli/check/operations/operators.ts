import { Kind } from 'graphql';
import {
  argumentOf,
  directiveOf,
  nameIn,
  type WithDirectives,
} from '../../../src/graphql/schema/directives.ts';
import { entryOf, type FieldModel } from '../../../src/graphql/schema/model.ts';

const COMPARISONS = ['eq', 'in', 'le', 'lt', 'ge', 'gt', 'between'];
const BY_TYPE: Record<string, string[]> = {
  Int: COMPARISONS,
  Int64: COMPARISONS,
  Float: COMPARISONS,
  DateTime: COMPARISONS,
  Point: ['near', 'within'],
  Polygon: ['near', 'within', 'contains', 'intersects'],
  MultiPolygon: ['near', 'within', 'contains', 'intersects'],
};
const BY_INDEX: Record<string, string[]> = {
  hash: ['eq', 'in'],
  exact: COMPARISONS,
  term: ['allofterms', 'anyofterms'],
  fulltext: ['alloftext', 'anyoftext'],
  regexp: ['regexp'],
  trigram: ['regexp'],
  ngram: ['ngram'],
};

/** What a filter on a field may ask. Undefined where that is not known, as for an index that is newer than this. */
export function operatorsOf(
  { type, isKey }: FieldModel,
  definition: WithDirectives,
  isEnum: boolean,
): string[] | undefined {
  if (type !== 'String' && !isEnum) return entryOf(BY_TYPE, type);
  const listed = argumentOf(definition, 'search', 'by');
  const indexes = (listed?.kind === Kind.LIST ? listed.values : [listed]).flatMap(
    (index) => nameIn(index) ?? [],
  );
  if (indexes.length === 0 && directiveOf(definition, 'search')) indexes.push(isEnum ? 'hash' : 'term');
  if (isKey) indexes.push('hash');
  return indexes.every((index) => entryOf(BY_INDEX, index))
    ? indexes.flatMap((index) => BY_INDEX[index] ?? [])
    : undefined;
}
