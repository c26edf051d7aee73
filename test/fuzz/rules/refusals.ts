import type { Answer } from '../judge.ts';
import type { Request } from '../requests/requests.ts';
import { nameOf } from './draw.ts';
import type { Policy } from './policy.ts';

const CODES = ['UNAUTHENTICATED', 'FORBIDDEN', 'BAD_INPUT'];

export interface Refusal {
  code: string;
  /** Absent when the gateway couldn't tell which rules apply. */
  ruleName?: string;
}

/** Absent unless it is the rules that refused. */
export function refusalIn({ text }: Answer): Refusal | undefined {
  const { message = '', extensions } = JSON.parse(text).errors?.[0] ?? {};
  const code = extensions?.code;
  return CODES.includes(code) ? { code, ruleName: /\(rule ([\w.]+)\)/.exec(message)?.[1] } : undefined;
}

/** A refusal must name a rule that is against this caller, and have the code that goes with it. */
export function faultOfRefusal(policy: Policy, { code, ruleName }: Refusal): string | undefined {
  const rule = policy.rules.find((each) => nameOf(each) === ruleName);
  if (!rule) return `refused by ${ruleName}, which is no rule`;
  const isInput = rule.key === 'input';
  if (isInput ? rule.value === 'anything' : !policy.refuses(rule))
    return `refused by ${ruleName}, which admits it`;
  const canSignIn = policy.caller === 'anonymous' && rule.value !== 'nobody';
  const expected = isInput ? 'BAD_INPUT' : canSignIn ? 'UNAUTHENTICATED' : 'FORBIDDEN';
  return code === expected ? undefined : `refused with ${code} in place of ${expected}`;
}

/** The rules under `Query` and `Mutation` that should have refused this request. */
export function brokenRootRules(policy: Policy, { plain }: Request): string[] {
  const called = [...plain.query.matchAll(/\br\d: (\w+)/g)].map(([, name]) => name);
  return policy.rules
    .filter(
      (rule) => !policy.layout.types.has(rule.type) && called.includes(rule.field) && policy.refuses(rule),
    )
    .map((rule) => `a field was called despite ${nameOf(rule)}`);
}
