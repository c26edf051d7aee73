import { needsCredentials } from '../../src/config/route.ts';
import type { Reading } from '../../src/graphql/reading/reading.ts';
import { argumentOf, nameIn } from '../../src/graphql/schema/directives.ts';
import { reachByAnyDocument } from './exposure/any-document.ts';
import { reachByFixedDocument } from './exposure/fixed-document.ts';
import { examineResolverHeaders, examineTokenHeader } from './exposure/headers.ts';
import { type ExposureTable, Reach } from './exposure/reach.ts';
import { type Finding, finding } from './finding.ts';
import { type Target, takesAnyDocument } from './target.ts';

const WRITES = ['add', 'update', 'delete'] as const;
const inWords = new Intl.ListFormat('en-GB');

/** What a caller without credentials can do. `fixed` are the trusted documents and routes that they can run. */
export function examineExposure(
  target: Target,
  fixed: Reading[],
): { table?: ExposureTable; findings: Finding[] } {
  const { schema, settings } = target;
  const reach = schema && new Reach(schema);
  if (reach && !settings.AUTH_REQUIRED) {
    if (takesAnyDocument(target)) reachByAnyDocument(reach, settings);
    for (const reading of fixed) reachByFixedDocument(reach, reading);
  }
  const findings = [
    ...dqlFindings(target, reach),
    ...examineTokenHeader(target),
    ...examineResolverHeaders(target),
  ];
  if (!reach) return { findings };
  return {
    table: reach.table,
    findings: [...openWrites(reach), ...leakingEdges(reach), ...findings, ...customMutations(reach)],
  };
}

function openWrites({ table }: Reach): Finding[] {
  return Object.entries(table).flatMap(([type, row]) => {
    const open = WRITES.filter((action) => row[action] === 'open');
    if (open.length === 0) return [];
    const remedy =
      'Give the type @auth rules that need a claim. ALLOW_UNGUARDED_MUTATIONS=false refuses writes without a rule, except in trusted documents and routes. AUTH_REQUIRED=true refuses all anonymous callers.';
    return finding('open_write', type, `Anybody can ${inWords.format(open)} its nodes.`, remedy);
  });
}

function leakingEdges({ leakingEdges }: Reach): Finding[] {
  return [...leakingEdges].map(([field, types]) =>
    finding(
      'edge_bypasses_auth',
      field,
      `Anybody can read ${inWords.format(types)} through this field, since Dgraph applies no @auth rule below a field whose type is an interface or a union.`,
      'Give the field an object type, or put a query rule on the type that has the field.',
    ),
  );
}

function customMutations({ customFields }: Reach): Finding[] {
  return [...customFields]
    .filter((field) => field.startsWith('Mutation.'))
    .map((field) =>
      finding(
        'custom_mutation',
        field,
        'Anybody can call it, and no @auth rule applies.',
        'Have its resolver check the caller.',
      ),
    );
}

/** Also notes in the table what the DQL that anybody can run reads. */
function dqlFindings({ schema, options, settings }: Target, reach: Reach | undefined): Finding[] {
  const routes = (options.routes ?? []).map((route) => ({
    place: `${route.method} ${route.path}`,
    dql: route.dql,
    type: undefined,
    isPublic: !needsCredentials(route) && !settings.AUTH_REQUIRED,
  }));
  const fields = Object.entries(schema?.model.types.Query?.fields ?? {}).map(([name, { type }]) => ({
    place: `Query.${name}`,
    dql: nameIn(argumentOf(schema?.definitionOf('Query', name) ?? {}, 'custom', 'dql')),
    type,
    isPublic: reach?.customFields.has(`Query.${name}`) === true,
  }));
  const hasRules =
    !schema ||
    schema.model.isClosedByDefault ||
    schema.storedTypes().some(([, { authRules }]) => authRules?.query);

  return [...routes, ...fields].flatMap(({ place, dql, type, isPublic }) => {
    if (dql === undefined) return [];
    if (isPublic) reach?.runDql(dql, type);
    const message = `It runs DQL, to which no @auth rule applies. ${isPublic ? 'Anybody can call it.' : 'An anonymous caller cannot call it.'}`;
    const remedy =
      'Let it return only what all its callers may see, or make it a route with access and claims.';
    const found = finding('dql_bypasses_auth', place, message, remedy);
    return isPublic && hasRules ? found : { ...found, level: 'note' };
  });
}
