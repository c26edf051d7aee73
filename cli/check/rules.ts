import { closestName, flawsOf } from '../../src/internal.ts';
import { type Finding, finding } from './finding.ts';
import type { Admitted } from './operations/examiner.ts';
import { writableAuthFields } from './rules/auth-fields.ts';
import { reachedHiddenFields } from './rules/hidden-fields.ts';
import { possibleWrites } from './rules/possible-writes.ts';
import { selfSatisfiedRules } from './rules/self-satisfied.ts';
import { type Target, verifiesCallers } from './target.ts';

/** The rules that don't work, and those that are missing. */
export function examineRules(target: Target, trusted: Admitted[]): Finding[] {
  const writes = possibleWrites(target, trusted);
  return [
    ...flawedRules(target),
    ...writableAuthFields(target, writes),
    ...selfSatisfiedRules(target, writes),
    ...reachedHiddenFields(target),
  ];
}

function flawedRules(target: Target): Finding[] {
  const { book, schema } = target;
  if (!book || !schema) return [];
  return flawsOf(book, verifiesCallers(target)).map((flaw) => {
    const { place, reason } = flaw;
    if (!book.flaws.includes(flaw)) {
      const remedy =
        'Let the gateway verify your users (docs/authentication.md). If its key is a secret, list that in secrets.required.';
      return finding(
        'rule_without_verification',
        place,
        `This rule does not work, nor does any other of its kind: ${reason}.`,
        remedy,
      );
    }
    const [type = '', field] = place.split('.');
    const names = Object.keys((field ? schema.api.type(type)?.fields : schema.model.types) ?? {});
    const meant = names.includes(field ?? type) ? undefined : closestName(field ?? type, names);
    const message = `This rule protects nothing: ${reason}.${meant ? ` Did you mean ${meant}?` : ''}`;
    return finding('ineffective_rule', place, message, 'Correct the rule, or remove it.');
  });
}
