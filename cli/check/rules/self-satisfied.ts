import type { ConstValueNode } from 'graphql';
import { type Effects, pathOf, type Selection, treeOfRule } from '../../../src/internal.ts';
import { authRulesOn, evaluate, partsOf, rulingOn } from '../exposure/auth.ts';
import type { Caller } from '../exposure/caller.ts';
import { type Finding, finding } from '../finding.ts';
import type { Target } from '../target.ts';

const STRANGER: Caller = { isVerified: true, hasToken: true, passesCode: false };
const REMEDY =
  "Let the rule test an edge that the new node doesn't join, such as a list of owners that has no inverse, or close the tested field with a rule such as { add: 'nobody' } (docs/security.md).";

/** Dgraph applies an add rule after the write, so a rule that asks for one of the new node's peers finds that node too. */
export function selfSatisfiedRules({ schema, book }: Target, writes: Effects[]): Finding[] {
  if (!schema) return [];
  const added = writes.flatMap(({ nodes }) => nodes).filter(({ action }) => action === 'add');
  return [...new Set(added.map(({ type }) => type))].flatMap((type) => {
    const isClosed = (name?: string) =>
      book?.rulesOn('add', type, name).some(({ access }) => access !== 'authenticated');
    if (isClosed() || rulingOn(schema, type, 'add', STRANGER) === 'no') return [];
    const peers = authRulesOn(schema, type, 'add')
      .flatMap(queriesThatAdmit)
      .flatMap((query) => treeOfRule(query, schema.api)?.selections ?? [])
      .find(
        (selection) => selection.field.isList && isBackAtRoot(selection) && isOpenTest(selection, isClosed),
      );
    if (!peers) return [];
    const message = `Its add rule looks for a node in ${pathOf(peers)}, where the new ${type} itself is by then. A stranger can add one that has what the rule asks for.`;
    return finding('self_satisfied_auth', type, message, REMEDY);
  });
}

function queriesThatAdmit(rule: ConstValueNode): string[] {
  const { operator, operands, text } = partsOf(rule);
  if (operator === 'not' || evaluate(rule, STRANGER) === 'no') return [];
  return operator === 'rule' && !text.startsWith('{') ? [text] : operands.flatMap(queriesThatAdmit);
}

/** Whether each edge on the way to this selection has been taken back by its inverse. */
function isBackAtRoot(selection: Selection): boolean {
  const openEdgesTo = (step: Selection): Selection[] => {
    if (!step.above) return [];
    const edges = openEdgesTo(step.above);
    const { inverse, reverse } = edges.at(-1)?.field ?? {};
    return step.name === (inverse ?? reverse) ? edges.slice(0, -1) : [...edges, step];
  };
  return selection.above !== undefined && openEdgesTo(selection).length === 0;
}

/** Whether it tests fields, and a caller may give them all to a new node. */
function isOpenTest({ filter, below }: Selection, isClosed: (name: string) => unknown): boolean {
  const filtered = [...(filter?.fields.values() ?? [])].flatMap((names) => [...names]);
  const tested = [...filtered, ...below.filter(({ isLeaf }) => !isLeaf).map(({ name }) => name)];
  return tested.length > 0 && !tested.some(isClosed);
}
