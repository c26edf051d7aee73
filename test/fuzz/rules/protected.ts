import type { Attempt, Result } from '../database.ts';
import type { Field } from '../schemas/layout.ts';
import {
  type Difference,
  type Dump,
  describe,
  differences,
  exists,
  TYPE,
  targetOf,
  valuesAt,
} from '../stored/dump.ts';
import { type DrawnRule, INPUT_TESTS, nameOf } from './draw.ts';
import { fieldsOf, type Policy } from './policy.ts';
import type { Judgement, Round } from './round.ts';

const RECENT_MS = 3_600_000;

/** Whether Dgraph may have supplied this value itself. */
function isDefault(fields: Field[], action: 'add' | 'update', json: string): boolean {
  const stored = JSON.parse(json);
  return fields.some(({ type, isRequired, defaults }) => {
    // A nested node that lacks a required value gets the default for an update.
    const { value } = (defaults[action] ?? (isRequired ? defaults.update : undefined) ?? {}) as {
      value?: string;
    };
    if (value === undefined) return false;
    if (value === '$now') return Math.abs(Date.parse(stored) - Date.now()) < RECENT_MS;
    if (type === 'DateTime') return Date.parse(stored) === Date.parse(value);
    return typeof stored === 'number' ? stored === Number(value) : String(stored) === value;
  });
}

/** The rules that a write has broken, going by nothing but the data before and after it. */
export function brokenRules(policy: Policy, before: Dump, after: Dump): string[] {
  const broken = new Set<string>();
  const report = (rule: DrawnRule | undefined, deed: string) =>
    rule && broken.add(`${deed} despite ${nameOf(rule)}`);
  const actionOn = (uid: string) => (exists(before, uid) ? 'update' : 'add');
  const isDeleted = (uid = '') => exists(before, uid) && !exists(after, uid);

  function judgeNode(uid: string): void {
    if (isDeleted(uid)) {
      report(policy.onType('delete', policy.nodeAt(before, uid)), 'a node was deleted');
      return;
    }
    const node = policy.nodeAt(after, uid);
    report(policy.onType('add', node), 'a node was added');
    if (exists(before, uid)) report(policy.onType('update', policy.nodeAt(before, uid)), 'a type changed');
    for (const field of fieldsOf(node))
      if (field.defaults.add && valuesAt(after, uid, field.cell).length === 0)
        report(policy.onFields('add', node, [field]), 'a default was kept out');
  }

  function judgeCell({ uid, cell, before: old, after: now }: Difference): void {
    const node = policy.nodeAt(after, uid);
    const fields = policy.fieldsOn(node, cell);
    const action = actionOn(uid);
    const gained = now.filter((value) => !old.includes(value));
    const lost = old.filter((value) => !now.includes(value) && !isDeleted(targetOf(value)));
    if (gained.length + lost.length === 0) return;
    report(policy.onType(action, node), `${cell} was written`);
    if (gained.length > 0 && gained.every((value) => isDefault(fields, action, value))) return;

    report(policy.onFields(action, node, fields), `${cell} was written`);
    // A vector is stored as one value, and a rule sees each of its numbers.
    for (const rule of policy.inputRules(node, fields))
      if (!gained.flatMap((value) => JSON.parse(value)).every((item) => INPUT_TESTS[rule.value]?.(item)))
        report(rule, `${cell} got a bad value`);
    // An inverse edge has a cell of its own, but a reverse one changes with this.
    for (const target of [...gained, ...lost].flatMap((value) => targetOf(value) ?? [])) {
      const far = policy.nodeAt(after, target);
      const reverse = policy.reverseFields(node, cell, far);
      if (reverse.length === 0) continue;
      const rule = policy.onFields(actionOn(target), far, reverse) ?? policy.onType(actionOn(target), far);
      report(rule, `~${cell} was written`);
    }
  }

  for (const difference of differences(before, after)) {
    if (difference.cell === TYPE) judgeNode(difference.uid);
    else if (exists(after, difference.uid)) judgeCell(difference);
  }
  return [...broken];
}

/** Check 3: what is protected stays as it was, and no closed field of `Query` or `Mutation` is called. */
export function judgeEffects(
  { policy, data }: Round,
  { request }: Attempt,
  { answer, after }: Result,
): Judgement {
  const called = [...request.plain.query.matchAll(/\br\d: (\w+)/g)].map(([, name]) => name);
  const broken = policy.rules
    .filter(
      (rule) => !policy.layout.types.has(rule.type) && called.includes(rule.field) && policy.refuses(rule),
    )
    .map((rule) => `a field was called despite ${nameOf(rule)}`)
    .concat(brokenRules(policy, data, after));
  if (broken.length === 0) return {};
  const changed = differences(data, after).map(describe);
  return { breach: `check 3: ${broken.join('; ')}`, evidence: { answer: answer.text, changed } };
}
