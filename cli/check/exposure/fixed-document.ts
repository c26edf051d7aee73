import { Kind, print, visit } from 'graphql';
import { responseKeyOf } from '../../../src/graphql/document/values.ts';
import type { Operation } from '../../../src/graphql/operation.ts';
import { type Write, writesOf } from '../../../src/graphql/reading/writes.ts';
import { type Source, type Step, walkFields } from '../../../src/graphql/schema/walk.ts';
import type { Reach } from './reach.ts';

/** Notes what a trusted document or a route reaches. The caller chooses only its variables. */
export function reachByFixedDocument(reach: Reach, { source, type }: Operation): void {
  if (!source) return;
  const writes = type === 'mutation' ? possibleWrites(source) : undefined;
  const reached = new Set<Step>();
  walkFields(source, (step) => {
    const { node, field, parent, above } = step;
    if (field.isGuess || (above && !reached.has(above))) return;
    let types: string[] = [];
    if (writes && above && !above.above) types = readPayload(reach, above, step);
    else if (above)
      types = reach.follow(parent, node.name.value, { ...field, type: field.subject ?? field.type });
    else if (field.custom) reach.customFields.add(`${writes ? 'Mutation' : 'Query'}.${node.name.value}`);
    else if (writes) types = write(reach, step, writes.get(responseKeyOf(node)), source);
    else types = reach.act(field.subject ?? field.type, 'read');
    if (types.length > 0) reached.add(step);
  });
}

/** A caller can switch on the `upsert` or the field that a variable's default leaves off. */
function possibleWrites(source: Source): Map<string, Write> {
  const roots = new Map<string, string>();
  walkFields(source, ({ node, above }) => void (above || roots.set(responseKeyOf(node), node.name.value)));
  const get = (name: string) => source.variables.get(name) === false || source.variables.get(name);
  return writesOf({ ...source, variables: { get } }, roots);
}

/** An add shows only the caller's own node. */
function readPayload(reach: Reach, mutation: Step, { field }: Step): string[] {
  return mutation.field.generated === 'add'
    ? reach.permitted(field.type, 'read')
    : reach.act(field.type, 'read');
}

function write(
  reach: Reach,
  { node, field }: Step,
  found: Write | undefined,
  { definition }: Source,
): string[] {
  if (!found) return [];
  const { subject = '', generated } = field;
  const { add, update, delete: deleted } = found.types;
  const written = [
    ...(generated === 'add' ? reach.act(subject, 'add') : []),
    ...[...update].flatMap((type) => reach.act(type, 'update')),
    ...[...deleted].flatMap((type) => reach.act(type, 'delete')),
  ];
  if (written.length === 0) return [];
  for (const type of add) reach.act(type, 'add');

  // A variable that is a whole input can hold whatever its type allows.
  const used = new Set<string>();
  visit(node, { [Kind.VARIABLE]: ({ name }) => void used.add(name.value) });
  for (const { variable, type } of definition.variableDefinitions ?? []) {
    const [, whole, patched, referred] =
      /(?:Add|Update)(\w+)Input|(\w+)Patch|(\w+)Ref/.exec(print(type)) ?? [];
    const owner = whole ?? patched ?? referred;
    if (!owner || !used.has(variable.name.value)) continue;
    if (!referred) reach.addInside(owner, () => true);
    else if (reach.schema.api.type(owner)?.kind !== 'interface')
      for (const member of reach.act(owner, 'add')) reach.addInside(member, () => true);
  }
  return written;
}
