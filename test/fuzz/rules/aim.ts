import type { Random } from '../random.ts';
import type { Request } from '../requests/requests.ts';
import type { Layout } from '../schemas/layout.ts';
import type { Dump } from '../stored/dump.ts';
import { type DrawnRule, INPUT_BY_TYPE } from './draw.ts';
import { Policy } from './policy.ts';
import { brokenRules } from './protected.ts';

function* everyWriteRule({ types }: Layout): Generator<DrawnRule> {
  for (const { name: type, fields } of types.values()) {
    for (const key of ['add', 'update', 'delete']) yield { type, key, value: 'nobody' };
    for (const { name: field, type: valueType } of fields.values()) {
      for (const key of ['add', 'update']) yield { type, field, key, value: 'nobody' };
      const value = INPUT_BY_TYPE[valueType];
      if (value) yield { type, field, key: 'input', value };
    }
  }
}

/**
 * Rules that each forbid something which this write was seen to do. Random rules seldom meet a write's side effects,
 * so most are for what the request doesn't name.
 */
export function aimRules(
  random: Random,
  layout: Layout,
  request: Request,
  before: Dump,
  after: Dump,
): DrawnRule[] {
  const broken = [...everyWriteRule(layout)].filter(
    (rule) => brokenRules(new Policy(layout, [rule], request.caller), before, after).length > 0,
  );
  const text = request.sent.query + request.sent.variables;
  const unnamed = broken.filter(({ type, field }) => !text.includes(field ?? type));
  const ofInputs = broken.filter(({ key }) => key === 'input');
  return [...new Set([...random.some(unnamed, 3), ...random.some(ofInputs, 1), ...random.some(broken, 1)])];
}
