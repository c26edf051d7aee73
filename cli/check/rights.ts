import { predicatesOfNodes, type Rights, storedAs } from '../../src/internal.ts';
import { type Finding, finding } from './finding.ts';
import { chooseSchema } from './schema-source.ts';

const GRANT =
  'Grant them to one of its groups, or grant dgraph.all with the permission 6 (docs/resilience.md).';

/** What a login lacks for the predicates of a schema. `rights` is undefined if they could not be read. */
export function examineRights(user: string, rights: Rights | undefined, sdl: string | undefined): Finding[] {
  const found = (message: string, remedy = GRANT) => finding('dgraph_missing_rights', user, message, remedy);
  const findings: Finding[] = [];
  if (!rights || rights.unknown) {
    const unchecked = rights?.unknown === 'writes' ? 'write' : 'read or write';
    const message = `/admin did not give this login's rights, so it is not known what it may ${unchecked}.`;
    findings.push(
      found(
        message,
        'Let the gateway reach /admin, or make sure that the login has dgraph.all with the permission 6.',
      ),
    );
  }
  const { schema } = chooseSchema(sdl === undefined ? [] : [{ origin: user, read: () => sdl }]);
  if (!rights || !schema) return findings;

  const { api } = schema;
  const types = schema.storedTypes();
  const written = types.flatMap(([type]) => predicatesOfNodes(api, type));
  const read = types.flatMap(([type, { fields }]) =>
    Object.keys(fields).flatMap((name) => storedAs(api, type, name) ?? []),
  );
  const lacking = (action: 'read' | 'write', predicates: string[]) =>
    [...new Set(predicates)].filter((predicate) => !rights.may(action, predicate)).join(', ');
  const [unreadable, unwritable] = [lacking('read', [...written, ...read]), lacking('write', written)];
  const refused = 'so operations that need them fail with DGRAPH_ACCESS_DENIED';
  if (unreadable)
    findings.push(found(`This login may not read these predicates, ${refused}: ${unreadable}.`));
  // A login that only reads may be meant.
  if (unwritable)
    findings.push({
      ...found(`This login may not write these predicates, ${refused}: ${unwritable}.`),
      level: 'note',
    });
  return findings;
}
