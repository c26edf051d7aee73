import { GatewayError } from '../../src/internal.ts';
import type { Finding } from './finding.ts';
import { needsOf } from './needs.ts';
import { signatureOf, withoutClientParts } from './operations/client-forms.ts';
import { pollableFields } from './operations/costs.ts';
import { documentsOf, type SentDocument } from './operations/documents.ts';
import { type Admitted, Examiner } from './operations/examiner.ts';
import { misspeltPredicates } from './operations/predicates.ts';
import { type Target, takesAnyDocument } from './target.ts';

export interface ExaminedOperations {
  count: number;
  findings: Finding[];
  routes: Admitted[];
  trusted: Admitted[];
}

/** Examines the app's documents, and the Worker's own: routes, trusted documents and cache rules. */
export function examineOperations(target: Target, ofApp: SentDocument[]): ExaminedOperations {
  const examiner = new Examiner(target);
  const routes = (target.options.routes ?? []).flatMap((route) => {
    if (route.graphql === undefined) return [];
    const admitted = examiner.examine(
      { text: route.graphql, placeOf: () => `${route.method} ${route.path}` },
      'route',
    );
    const needs = needsOf(route);
    return admitted.map(({ reading, needsCaller }) => ({
      reading,
      ...needs,
      needsCaller: needsCaller || needs.needsCaller,
    }));
  });
  // A handler's documents are trusted, and may skip the rules. What they reach is up to its code.
  for (const document of ofApp) if (document.isHandlers) examiner.examine(document, 'route');
  const trusted = examineEndpoint(
    examiner,
    target,
    ofApp.filter(({ isHandlers }) => !isHandlers),
  );
  return {
    count: examiner.count,
    findings: [...examiner.findings, ...misspeltPredicates(target), ...pollableFields(target)],
    routes,
    trusted,
  };
}

function examineEndpoint(examiner: Examiner, target: Target, ofApp: SentDocument[]): Admitted[] {
  const { graphql, trustedDocuments, cache = {} } = target.options;
  const cached = Object.entries(cache).flatMap(([name, { document }]) =>
    document === undefined ? [] : { text: document, placeOf: () => `cache.${name}` },
  );
  const sent = [...ofApp, ...cached].flatMap((document) => withoutClientParts(document) ?? []);
  if (graphql === false) {
    const refusal = new GatewayError('NOT_FOUND', 'The Worker serves no /graphql (the graphql option).');
    return sent.flatMap((document) => examiner.refuse(document, refusal));
  }

  const trusted = trustedDocuments ? documentsOf(trustedDocuments.manifest, 'trustedDocuments') : [];
  const trustedSignatures = new Set(trusted.map(signatureOf));
  const sentSignatures = new Map<string, SentDocument>();
  for (const document of sent) {
    const signature = signatureOf(document);
    if (trustedSignatures.has(signature)) sentSignatures.set(signature, document);
    else if (takesAnyDocument(target)) examiner.examine(document, 'caller');
    else
      examiner.refuse(
        document,
        new GatewayError('UNTRUSTED_DOCUMENT', "It is not in the Worker's manifest."),
      );
  }
  // The manifest's text is the one that runs, but the app's file is the place to mend it.
  return trusted.flatMap((document) => {
    const written = sentSignatures.get(signatureOf(document));
    return examiner.examine(
      written ? { ...document, placeOf: () => written.placeOf() } : document,
      'manifest',
    );
  });
}
