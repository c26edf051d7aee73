import { type ArgumentNode, type FieldNode, Kind, type ObjectFieldNode, type ValueNode } from 'graphql';
import { quoted } from '../../base/errors.ts';
import { invalid } from '../refusals.ts';

/** Where a part of a selection set stands. */
export interface Scope {
  /** That of the innermost fragment, or else of the field above. */
  type: string;
  /** The object types that get past all its fragments. */
  members: ReadonlySet<string>;
  /** The types of those fragments. */
  fragments: readonly string[];
  /** Whether one of them is unknown, so that they have to go to Dgraph as they are. */
  isGuess: boolean;
}

/** A field where the document has it. */
export interface Occurrence {
  node: FieldNode;
  scope: Scope;
}

/** The occurrences of one response key that hold for the same object types, and so become one field. */
export interface Merged {
  occurrences: [Occurrence, ...Occurrence[]];
  members: ReadonlySet<string>;
}

export const responseKeyOf = ({ alias, name }: FieldNode): string => (alias ?? name).value;

/** Merges as the specification's CollectFields does for each object type, and keeps its order. */
export function merge(occurrences: Occurrence[]): Merged[] {
  const groups = new Map<string, Merged['occurrences']>();
  for (const occurrence of occurrences) {
    const { node, scope } = occurrence;
    const key = scope.isGuess ? `${responseKeyOf(node)} ${scope.fragments}` : responseKeyOf(node);
    if (!groups.get(key)?.push(occurrence)) groups.set(key, [occurrence]);
  }
  const merged: Merged[] = [];
  for (const group of groups.values()) merged.push(...byMembers(group));
  if (merged.length === groups.size) return merged;
  const places = new Map(occurrences.map((occurrence, index) => [occurrence, index]));
  return merged.sort((a, b) => Number(places.get(a.occurrences[0])) - Number(places.get(b.occurrences[0])));
}

function byMembers(group: Merged['occurrences']): Merged[] {
  const { node, scope } = group[0];
  const addsNothing = ({ scope: { members } }: Occurrence) =>
    members === scope.members ||
    (members.isSubsetOf(scope.members) && (!node.selectionSet || members.size === scope.members.size));
  if (scope.isGuess || group.every(addsNothing)) return [{ occurrences: group, members: scope.members }];

  const indexes = new Map<string, number[]>();
  group.forEach(({ scope }, index) => {
    for (const member of scope.members) if (!indexes.get(member)?.push(index)) indexes.set(member, [index]);
  });
  return [...Map.groupBy(indexes, ([, list]) => String(list)).values()].map((alike) => ({
    occurrences: alike[0]?.[1].map((index) => group[index]) as Merged['occurrences'],
    members: new Set(alike.map(([member]) => member)),
  }));
}

/** `signatures` remembers them, since a field's arguments can be long, and be compared with thousands of others. */
export function refuseConflict({ occurrences }: Merged, signatures: Map<FieldNode, string>): void {
  if (occurrences.length === 1) return;
  const known = (node: FieldNode) =>
    signatures.get(node) ?? signatures.set(node, signatureOf(node)).get(node);
  const first = occurrences[0].node;
  const other = occurrences.find(({ node }) => node !== first && known(node) !== known(first));
  if (!other) return;
  const reason = 'conflict: their names, arguments or @cascade differ. Use aliases.';
  throw invalid(`The fields ${quoted(responseKeyOf(first))} ${reason}`, other.node);
}

/** The same for fields that differ only in order. A @cascade on just one of them would filter the other's results. */
function signatureOf(node: FieldNode): string {
  const calls = [node, ...(node.directives?.filter(({ name }) => name.value === 'cascade') ?? [])];
  return `${calls.map((call) => `${call.name.value}(${spellAll(call.arguments)})`)} ${!node.selectionSet}`;
}

function spellAll(entries: readonly (ArgumentNode | ObjectFieldNode)[] = []): string {
  return entries
    .map(({ name, value }) => `${name.value}:${spell(value)}`)
    .sort()
    .join();
}

function spell(value: ValueNode): string {
  if (value.kind === Kind.OBJECT) return `{${spellAll(value.fields)}}`;
  if (value.kind === Kind.LIST) return `[${value.values.map(spell)}]`;
  if (value.kind === Kind.VARIABLE) return `$${value.name.value}`;
  return value.kind === Kind.NULL ? 'null' : `${value.kind}${JSON.stringify(value.value)}`;
}
