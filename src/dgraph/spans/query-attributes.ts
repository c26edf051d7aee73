import type { Attributes } from '../../tracing/span.ts';
import type { DgraphRequest } from '../request.ts';

const MAX_SUMMARY_LENGTH = 255;

/** What a call's span says about its operation, by Sentry's conventions for databases. */
export function queryAttributes(request: DgraphRequest): Attributes {
  const { type, shortName, label, rootFields } = request;
  const text = request.maskedText();
  const summary = rootFields.size > 0 ? `${type} ${[...new Set(rootFields.values())].join(' ')}` : label;
  return {
    'db.system.name': 'dgraph',
    'db.operation.name': type,
    'db.query.text': text,
    'db.query.summary': summary.slice(0, MAX_SUMMARY_LENGTH),
    'graphql.operation.name': shortName,
    // Without these two, Sentry tries its SQL parser, and leaves what that can't read out of its Queries view.
    'sentry.normalized_db_query': text,
    'sentry.normalized_db_query.hash': hashOf(text),
  };
}

/** 16 hex digits, as Sentry's own have. They only group spans, so two rounds of FNV will do. */
function hashOf(text: string): string {
  return fnv(text, 0x01000193) + fnv(text, 0x5bd1e995);
}

function fnv(text: string, multiplier: number): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), multiplier);
  return (hash >>> 0).toString(16).padStart(8, '0');
}
