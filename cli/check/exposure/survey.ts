import type { InputSchema } from '../input-schema.ts';
import type { ExaminedOperations } from '../operations.ts';
import { type Target, takesAnyDocument } from '../target.ts';
import { reachByAnyDocument } from './any-document.ts';
import type { Caller } from './caller.ts';
import { dqlSourcesOf } from './dql.ts';
import { reachByFixedDocument } from './fixed-document.ts';
import { Gate } from './gate.ts';
import { Reach } from './reach.ts';
import type { Exposure, Tables } from './table.ts';

/** All that one caller reaches, by every way in. */
export function survey(
  target: Target,
  schema: InputSchema,
  { routes, trusted }: Pick<ExaminedOperations, 'routes' | 'trusted'>,
  caller: Caller,
): Reach {
  const reach = new Reach(schema, caller);
  if (target.settings.AUTH_REQUIRED && !caller.isVerified) return reach;
  const gate = new Gate(caller, target.book);
  if (takesAnyDocument(target)) reachByAnyDocument(reach, target, gate);
  for (const each of trusted) if (gate.meets(each)) reachByFixedDocument(reach, each.reading, gate, target);
  // No rule holds for a route.
  for (const each of routes)
    if (gate.meets(each)) reachByFixedDocument(reach, each.reading, new Gate(caller), target);
  for (const { dql, type, isRunBy } of dqlSourcesOf(target))
    if (isRunBy(caller, reach)) reach.runDql(dql, type);
  return reach;
}

export function tablesOf({ schema, table, caller }: Reach, { book }: Target): Tables {
  const fields = new Gate(caller, book).fieldsOf(schema, table);
  return { types: { ...table }, ...(fields && { fields }) };
}

/** Takes the tables for when the operator's code refuses and for when it admits, and marks where they differ. */
export function withCodeMarked(refused: Tables, admitted: Tables): Tables {
  const marked = <Row extends Record<string, Exposure>>(rows: Record<string, Row>) => {
    const entries = Object.entries(rows).map(([place, row]) => {
      const other: Record<string, Exposure> | undefined =
        admitted.fields?.[place] ?? admitted.types[String(place.split('.')[0])];
      const cells = Object.entries(row).map(([action, cell]) => [
        action,
        cell === other?.[action] ? cell : 'code',
      ]);
      return [place, Object.fromEntries(cells) as Row] as const;
    });
    return Object.fromEntries(entries);
  };
  return { types: marked(refused.types), ...(refused.fields && { fields: marked(refused.fields) }) };
}
