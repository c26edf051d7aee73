import { Kind, print } from 'graphql';
import { nameOf } from '../../../src/internal.ts';
import { type Finding, finding } from '../finding.ts';
import type { Trial } from './trial.ts';

const LARGE_PAGE = 1000;
const inWords = new Intl.ListFormat('en-GB', { type: 'disjunction' });

/**
 * How an operation that passes with harmless variables can be refused with others. It is a warning where ordinary use
 * would meet the refusal, and otherwise a note.
 */
export function variableRefusals(trial: Trial, place: string, isVerified: boolean): Finding[] {
  const { name, operation, variableDefinitions = [] } = trial.definition;
  const subject = name?.value ?? `This ${operation}`;
  const findings: Finding[] = [];
  const report = (level: Finding['level'], message: string, remedy: string) =>
    findings.push({ ...finding('refused_by_variable', place, `${subject} ${message}`, remedy), level });

  const unguarded = isVerified ? [] : trial.unguardedWrites();
  if (unguarded.length > 0) {
    const [action, type] = String(unguarded[0]).split(' ');
    report(
      'warning',
      `can ${inWords.format(unguarded)} through its variables. No rule guards that, so a caller whom the gateway has not verified then gets UNGUARDED_MUTATION.`,
      `Give each such type an @auth rule, or a rule such as rules: { ${type}: { ${action}: 'public' } }. If the app only links to nodes by their id here, ignore this.`,
    );
  }

  const rules = trial.rulesInReach(isVerified).map(({ rule }) => nameOf(rule));
  if (rules.length > 0) {
    report(
      'note',
      `is refused if a variable holds something that one of these rules forbids: ${rules.join(', ')}.`,
      'Nothing, unless the app sends such values.',
    );
  }

  const variables = variableDefinitions.map(({ variable, type, defaultValue }) => ({
    name: variable.name.value,
    isOptional: type.kind !== Kind.NON_NULL_TYPE && !defaultValue,
    isNumber: /^Int!?$/.test(print(type)),
    isFilter: trial.widest.schema.type(/^(\w+)Filter!?$/.exec(print(type))?.[1] ?? '') !== undefined,
  }));
  const tryWith = (chosen: typeof variables, value: unknown, others = {}) => {
    const entries = Object.entries({
      ...trial.samples,
      ...others,
      ...Object.fromEntries(chosen.map(({ name }) => [name, value])),
    });
    const given = Object.fromEntries(entries.filter(([, each]) => each !== undefined));
    const refusal = chosen.length > 0 ? trial.run(isVerified, given).refusal : undefined;
    return refusal && { refusal, names: chosen.map(({ name }) => `$${name}`).join(', ') };
  };
  const optional = variables.filter(({ isOptional }) => isOptional);
  const leftOut = tryWith(optional, undefined);
  if (leftOut) {
    const { code, message } = leftOut.refusal;
    report(
      'note',
      `is refused without ${leftOut.names}. ${code}: ${message}`,
      'Make those variables required, or give them defaults.',
    );
  }
  const numbers = variables.filter(({ isNumber }) => isNumber);
  // A harmless filter names one node, which no page could make costly. In a write, an empty one is refused.
  const filters = variables.filter(({ isFilter }) => isFilter && operation !== 'mutation');
  const unfiltered = Object.fromEntries(filters.map(({ name }) => [name, {}]));
  const large = !leftOut && tryWith(numbers, LARGE_PAGE, unfiltered);
  if (large) {
    report(
      'note',
      `is refused with ${LARGE_PAGE} for ${large.names}. ${large.refusal.code}: ${large.refusal.message}`,
      'Keep the pages that the app asks for small.',
    );
  }
  return findings;
}
