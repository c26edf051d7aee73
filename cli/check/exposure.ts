import { isDeepStrictEqual } from 'node:util';
import { findClosedWrites, waysToOpen } from '../closed-writes.ts';
import { ANONYMOUS, type Caller, strangerOf } from './exposure/caller.ts';
import { examineDql } from './exposure/dql.ts';
import { examineAudience, examineResolverHeaders, examineTokenHeader } from './exposure/headers.ts';
import type { Reach } from './exposure/reach.ts';
import { survey, tablesOf, withCodeMarked } from './exposure/survey.ts';
import { type Finding, finding } from './finding.ts';
import type { ExaminedOperations } from './operations.ts';
import type { Section } from './report.ts';
import { type Target, takesAnyDocument } from './target.ts';

const WRITES = ['add', 'update', 'delete'] as const;
const inWords = new Intl.ListFormat('en-GB');

/** By type. */
type Writes = Map<string, string[]>;

/** What a caller without credentials can do, and what one can who has only signed up. */
export function examineExposure(
  target: Target,
  operations: ExaminedOperations,
): Pick<Section, 'exposure' | 'findings'> {
  const { schema } = target;
  const ofHeaders = [
    ...examineTokenHeader(target),
    ...examineAudience(target),
    ...examineResolverHeaders(target),
  ];
  if (!schema) return { findings: [...examineDql(target, undefined), ...ofHeaders] };

  const reachOf = (caller: Caller, ways = operations) => survey(target, schema, ways, caller);
  const stranger = strangerOf(target);
  const anonymous = reachOf(ANONYMOUS);
  const signedIn = stranger ? reachOf(stranger) : anonymous;
  const tables = tablesOf(anonymous, target);
  const ofStranger =
    stranger &&
    withCodeMarked(tablesOf(signedIn, target), tablesOf(reachOf({ ...stranger, passesCode: true }), target));
  // A route's access has said that its writes are meant.
  const exposed: Writes = stranger
    ? writesOnOthers(reachOf(stranger, { ...operations, routes: [] }), anonymous, target)
    : new Map();
  return {
    exposure: {
      ...tables,
      ...(ofStranger && !isDeepStrictEqual(ofStranger, tables) && { signedIn: ofStranger }),
    },
    findings: [
      ...openWrites(anonymous, target),
      ...signedInWrites(exposed),
      ...leakingEdges(anonymous, signedIn),
      ...examineDql(target, anonymous),
      ...ofHeaders,
      ...closedWrites(anonymous, target),
      ...customMutations(anonymous),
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

/** An add is left out, since it takes nobody's node, and so is what `open_write` names. */
function writesOnOthers({ table }: Reach, anonymous: Reach, { book }: Target): Writes {
  const rows = Object.entries(table).map(([type, row]): [string, string[]] => [
    type,
    (['update', 'delete'] as const).filter(
      (action) =>
        row[action] === 'open' && anonymous.table[type]?.[action] !== 'open' && !book?.guards(type, action),
    ),
  ]);
  return new Map(rows.filter(([, actions]) => actions.length > 0));
}

function signedInWrites(exposed: Writes): Finding[] {
  return [...exposed].map(([type, actions]) => {
    const message = `Anybody who signs in can ${inWords.format(actions)} its nodes, whoever they belong to.`;
    const remedy = `With most providers, anybody can sign up. Give the type @auth rules that ask for the node's owner or for a role, or a rule such as { ${actions[0]}: hasClaim('role', 'admin') } (docs/rules.md). If it is meant, say so with a rule such as { ${actions[0]}: 'authenticated' }.`;
    return finding('signed_in_write', type, message, remedy);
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

function leakingEdges(anonymous: Reach, signedIn: Reach): Finding[] {
  return [...new Map([...signedIn.leakingEdges, ...anonymous.leakingEdges])].map(([field, types]) =>
    finding(
      'edge_bypasses_auth',
      field,
      `Anybody ${anonymous.leakingEdges.has(field) ? '' : 'who signs in '}can read ${inWords.format(types)} through this field, since Dgraph applies no @auth rule below a field whose type is an interface or a union.`,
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
