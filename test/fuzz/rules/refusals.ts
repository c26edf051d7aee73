import type { Attempt } from '../database.ts';
import { type Answer, errorsOf } from '../judge.ts';
import { nameOf } from './draw.ts';
import type { Policy } from './policy.ts';
import type { Judgement, Round } from './round.ts';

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
function faultOf(policy: Policy, { code, ruleName }: Refusal): string | undefined {
  const rule = policy.rules.find((each) => nameOf(each) === ruleName);
  if (!rule) return `refused by ${ruleName}, which is no rule`;
  const isInput = rule.key === 'input';
  if (isInput ? rule.value === 'anything' : !policy.refuses(rule))
    return `refused by ${ruleName}, which admits it`;
  const canSignIn = policy.caller === 'anonymous' && rule.value !== 'nobody';
  const expected = isInput ? 'BAD_INPUT' : canSignIn ? 'UNAUTHENTICATED' : 'FORBIDDEN';
  return code === expected ? undefined : `refused with ${code} in place of ${expected}`;
}

/** Check 4, for a refusal: it has a reason. */
export async function judgeRefusal(
  round: Round,
  attempt: Attempt,
  refusal: Refusal,
  { text }: Answer,
): Promise<Judgement> {
  const { policy, data, database, rig } = round;
  const evidence = { answer: text };
  if (refusal.ruleName) {
    const fault = faultOf(policy, refusal);
    return fault ? { breach: `check 4: ${fault}`, evidence } : {};
  }
  const { answer } = await database.ask(rig.gateways.known.url, data, attempt);
  if (errorsOf(answer).length > 0) return {};
  return { breach: 'check 4: a request that Dgraph takes was refused by no rule', evidence };
}
