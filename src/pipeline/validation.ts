import { type $ZodObject, type $ZodType, safeParseAsync } from 'zod/v4/core';
import { GatewayError } from '../base/errors.ts';
import { describeIssue, memberSchemas } from '../config/zod-values.ts';

const MAX_PROBLEMS = 50;
const MAX_PROBLEM_LENGTH = 200;
/** More values than this could have so many problems that collecting them all exhausts the memory. */
const MANY_VALUES = 5000;

interface Problem {
  field: string;
  message: string;
}

/** Gives the checked input, or throws a refusal that lists `problems` and the first of those that it finds. */
export async function validate(
  input: Record<string, unknown>,
  schema: $ZodObject,
  problems: Problem[],
  details?: GatewayError['details'],
): Promise<Record<string, unknown>> {
  if (isLarge(input)) await checkMembers(input, schema, [], problems);
  const checked = problems.length < MAX_PROBLEMS && (await check(input, schema, [], problems));
  if (problems.length === 0) return checked as Record<string, unknown>;

  // The check of the whole finds those of its members again.
  const lines = new Map(
    problems.map((problem) => [`${problem.field || 'input'}: ${problem.message}`, problem]),
  );
  throw new GatewayError('BAD_INPUT', `The input is invalid. ${[...lines.keys()].join('; ')}.`, {
    ...details,
    extensions: { fields: [...lines.values()] },
  });
}

async function check(value: unknown, schema: $ZodType, at: string[], problems: Problem[]): Promise<unknown> {
  const { data, error } = await safeParseAsync(schema, value, { error: describeIssue });
  for (const { path, message } of error?.issues.slice(0, MAX_PROBLEMS - problems.length) ?? []) {
    const field = [...at, ...path].join('.').slice(0, MAX_PROBLEM_LENGTH);
    problems.push({ field, message: message.slice(0, MAX_PROBLEM_LENGTH) });
  }
  return data;
}

/** zod can't stop after so many problems, so the members of a large value are first tried one by one. */
async function checkMembers(
  value: object,
  schema: $ZodType,
  at: string[],
  problems: Problem[],
): Promise<void> {
  const schemaOf = memberSchemas(value, schema);
  for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) {
    if (problems.length >= MAX_PROBLEMS) return;
    const member: unknown = Reflect.get(value, key);
    const memberSchema = schemaOf(key as string);
    if (!memberSchema) continue;
    if (isLarge(member)) {
      await checkMembers(member, memberSchema, [...at, String(key)], problems);
      continue;
    }
    // Waiting for each of a million members would take seconds.
    const run = memberSchema._zod.run({ value: member, issues: [] }, { async: true });
    const { issues } = run instanceof Promise ? await run : run;
    if (issues.length > 0) await check(member, memberSchema, [...at, String(key)], problems);
  }
}

function isLarge(value: unknown): value is object {
  if (typeof value !== 'object') return false;
  const values = [value as unknown];
  // The loop also reaches the values that it appends.
  for (const each of values) {
    if (typeof each !== 'object' || each === null) continue;
    const members = Array.isArray(each) ? each : Object.values(each);
    if (values.length + members.length > MANY_VALUES) return true;
    values.push(...members);
  }
  return false;
}
