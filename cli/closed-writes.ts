import { type RuleBook, type Schema, unguardedType } from '../src/internal.ts';

const ACTIONS = ['add', 'update', 'delete'] as const;

interface ClosedWrite {
  type: string;
  actions: string[];
}

/** Says which writes ALLOW_UNGUARDED_MUTATIONS=false refuses, and how to open them. */
export function describeClosedWrites(schema: Schema): string {
  const closed = findClosedWrites(schema);
  const [first] = closed;
  if (!first) return 'An @auth rule guards every write in your schema, so none of them is closed.';
  const width = Math.max(...closed.map(({ type }) => type.length));
  return `No @auth rule guards these writes, so the gateway refuses them to callers whom it has not verified:
${closed.map(({ type, actions }) => `  ${type.padEnd(width)}  ${actions.join(', ')}`).join('\n')}

${waysToOpen(first)}`;
}

export function waysToOpen({ type, actions: [action] }: ClosedWrite): string {
  return `Any one of these opens such a write:
  - An @auth rule for it in the schema, such as type ${type} @auth(${action}: { rule: "..." }).
  - A verified caller: one whose token or API key the gateway has checked (docs/authentication.md).
  - A trusted document (docs/graphql.md) or a named route (docs/routes.md) that makes the write.
  - A rule in src/worker.ts (docs/rules.md). This one lets anybody ${action}:
      createGateway({ rules: { ${type}: { ${action}: 'public' } } })`;
}

/** An interface is written through its members, so only object types are listed. */
export function findClosedWrites(schema: Schema, book?: RuleBook): ClosedWrite[] {
  const stored = Object.entries(schema.model?.types ?? {}).filter(
    ([name]) => schema.storedType(name)?.kind === 'object',
  );
  const edges = stored.flatMap(([, { fields }]) => Object.values(fields)).filter(({ custom }) => !custom);
  const nested = new Set(edges.flatMap(({ type }) => schema.membersOf(type)));
  return stored.flatMap(([type, { withheld = [] }]) => {
    // A type without an add of its own can still be added inside another.
    const exists = (action: string) => !withheld.includes(action) || (action === 'add' && nested.has(type));
    const actions = ACTIONS.filter((action) => exists(action) && unguardedType(schema, type, action, book));
    return actions.length > 0 ? [{ type, actions }] : [];
  });
}
