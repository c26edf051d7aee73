import { needsCredentials } from '../../src/config/route.ts';
import { argumentOf, nameIn } from '../../src/graphql/schema/directives.ts';
import { findClosedWrites, waysToOpen } from '../closed-writes.ts';
import { reachByAnyDocument } from './exposure/any-document.ts';
import { reachByFixedDocument } from './exposure/fixed-document.ts';
import { Gate } from './exposure/gate.ts';
import { examineAudience, examineResolverHeaders, examineTokenHeader } from './exposure/headers.ts';
import { Reach } from './exposure/reach.ts';
import { type Finding, finding } from './finding.ts';
import type { ExaminedOperations } from './operations.ts';
import type { Section } from './report.ts';
import { type Target, takesAnyDocument } from './target.ts';

const WRITES = ['add', 'update', 'delete'] as const;
const inWords = new Intl.ListFormat('en-GB');

/** What a caller without credentials can do. */
export function examineExposure(
  target: Target,
  { routes, trusted }: ExaminedOperations,
): Pick<Section, 'table' | 'fields' | 'findings'> {
  const { schema, settings, book } = target;
  const reach = schema && new Reach(schema);
  const gate = new Gate(book);
  if (reach && !settings.AUTH_REQUIRED) {
    if (takesAnyDocument(target)) reachByAnyDocument(reach, target, gate);
    for (const { reading, needsCaller } of trusted)
      if (!needsCaller) reachByFixedDocument(reach, reading, gate);
    // No rule holds for a route.
    for (const reading of routes) reachByFixedDocument(reach, reading, new Gate());
  }
  const findings = [
    ...dqlFindings(target, reach),
    ...examineTokenHeader(target),
    ...examineAudience(target),
    ...examineResolverHeaders(target),
  ];
  if (!reach) return { findings };
  return {
    table: reach.table,
    fields: gate.fieldsOf(reach.schema, reach.table),
    findings: [
      ...openWrites(reach, target),
      ...leakingEdges(reach),
      ...findings,
      ...closedWrites(reach, target),
      ...customMutations(reach),
    ],
  };
}

function openWrites({ table }: Reach, { book }: Target): Finding[] {
  return Object.entries(table).flatMap(([type, row]) => {
    // A rule has said that this is meant.
    const open = WRITES.filter((action) => row[action] === 'open' && !book?.guards(type, action));
    if (open.length === 0) return [];
    const remedy =
      "Give the type @auth rules that need a claim, or a rule such as { write: 'authenticated' } (docs/rules.md). ALLOW_UNGUARDED_MUTATIONS=false refuses writes without a rule, except in trusted documents and routes. AUTH_REQUIRED=true refuses all anonymous callers.";
    return finding('open_write', type, `Anybody can ${inWords.format(open)} its nodes.`, remedy);
  });
}

function closedWrites({ schema }: Reach, target: Target): Finding[] {
  const { ALLOW_UNGUARDED_MUTATIONS, ALLOW_MUTATIONS, AUTH_REQUIRED } = target.settings;
  if (ALLOW_UNGUARDED_MUTATIONS || !ALLOW_MUTATIONS || AUTH_REQUIRED || !takesAnyDocument(target)) return [];
  const closed = findClosedWrites(schema.api, target.book);
  const [first] = closed;
  if (!first) return [];
  const writes = closed.map(({ type, actions }) => `${type} (${actions.join(', ')})`);
  const message = `No rule guards these writes, so they are closed to anonymous callers, and open to every verified one, on anybody's nodes: ${inWords.format(writes)}.`;
  return [finding('closed_write', 'ALLOW_UNGUARDED_MUTATIONS', message, waysToOpen(first))];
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
