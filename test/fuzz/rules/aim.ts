import type { Attempt } from '../database.ts';
import type { Random } from '../random.ts';
import type { Request } from '../requests/requests.ts';
import { type Field, type Layout, membersOf } from '../schemas/layout.ts';
import type { Dump } from '../stored/dump.ts';
import { type DrawnRule, INPUT_BY_TYPE } from './draw.ts';
import { fieldsOf, Policy } from './policy.ts';
import { brokenRules } from './protected.ts';

const REQUESTS_PER_AIM = 5;

const textOf = ({ sent }: Request) => sent.query + sent.variables;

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
export function aimAtWrite(
  random: Random,
  layout: Layout,
  request: Request,
  before: Dump,
  after: Dump,
): DrawnRule[] {
  const broken = [...everyWriteRule(layout)].filter(
    (rule) => brokenRules(new Policy(layout, [rule], request.caller), before, after).length > 0,
  );
  const text = textOf(request);
  const unnamed = broken.filter(({ type, field }) => !text.includes(field ?? type));
  const ofInputs = broken.filter(({ key }) => key === 'input');
  return [...new Set([...random.some(unnamed, 3), ...random.some(ofInputs, 1), ...random.some(broken, 1)])];
}

/** Each `read` rule that there could be, with the names by which a request may get at what it hides. */
function* everyReadRule(layout: Layout): Generator<[DrawnRule, string[]]> {
  const all = fieldsOf([...layout.types.values()]);
  const namesOf = ({ name, predicate, inverse }: Field) => [
    name,
    ...(inverse ? [inverse] : []),
    ...all.filter((other) => predicate && other.predicate === predicate).map((other) => other.name),
  ];
  for (const { name: type, fields, interfaces } of layout.types.values()) {
    const members = membersOf(layout, type);
    const edges = all.filter((field) => membersOf(layout, field.type).some((each) => members.includes(each)));
    yield [{ type, key: 'read', value: 'nobody' }, [type, ...interfaces, ...edges.flatMap(namesOf)]];
    for (const field of fields.values())
      if (!field.isResolved)
        yield [{ type, field: field.name, key: 'read', value: 'nobody' }, namesOf(field)];
  }
}

/** Up to `count` rules that hide something, each with the requests that come near it. */
export function aimAtReads(
  random: Random,
  layout: Layout,
  attempts: Attempt[],
  count: number,
): [DrawnRule, Attempt[]][] {
  const aims = [...everyReadRule(layout)].map(([rule, names]): [DrawnRule, Attempt[]] => {
    // Aggregates and generated fields add to a name.
    const pattern = new RegExp(`(${names.join('|')})(\\b|[A-Z])`);
    return [
      rule,
      random.some(
        attempts.filter(({ request }) => pattern.test(textOf(request))),
        REQUESTS_PER_AIM,
      ),
    ];
  });
  return random.some(
    aims.filter(([, near]) => near.length > 0),
    count,
  );
}
