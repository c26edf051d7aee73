import { type FieldNode, Kind } from 'graphql';
import { isRecord } from '../../base/json.ts';
import { findArgument, itemsOf, responseKeyOf, type Variables, valueOfNode } from '../document/values.ts';
import type { Selection } from '../reading/plan.ts';
import type { Reading } from '../reading/reading.ts';
import { invalid } from '../refusals.ts';
import type { Schema } from '../schema/schema.ts';
import { checkRepresentations } from './entities.ts';
import { checkFilter, checkWrittenFilter, writtenFilterOf } from './filters.ts';
import { checkWrite } from './inputs.ts';
import { HarmfulValue } from './items.ts';
import { checkRequired } from './required.ts';
import { checkSimilarity } from './similarity.ts';

const PAGING = ['first', 'offset', 'order'];
const SIMILARITY = /^querySimilar\w+By(Id|Embedding)$/;

/** Refuses the values that Dgraph's validation lets through, and that then crash it or spoil its data. */
export function guardArguments(reading: Reading): void {
  for (const write of reading.writes) {
    at(write.selection, () => checkUpdatable(write.selection, reading.schema));
    at(write.selection, () => checkWrite(write, reading.schema));
    at(write.selection, () => checkRequired(write, reading));
    checkPayload(write.selection);
  }
  for (const selection of reading.plan.selections) {
    if (selection.node.directives?.length)
      at(selection, () => checkCascade(selection.node, reading.variables));
    if (hasRiskyArguments(selection)) at(selection, () => checkArguments(selection, reading));
  }
}

function at({ node }: Selection, check: () => void): void {
  try {
    check();
  } catch (error) {
    throw error instanceof HarmfulValue ? refusalAt(node, error.message) : error;
  }
}

const refusalAt = (node: FieldNode, reason: string) =>
  invalid(`In ${node.name.value.slice(0, 100)}, ${reason}.`, node);

function hasRiskyArguments({ node, field }: Selection): boolean {
  if (!node.arguments?.length || field.custom) return false;
  const isLookUp = field.generated === 'get' && !findArgument(node, 'filter');
  return !isLookUp && !node.arguments.every(({ name }) => PAGING.includes(name.value));
}

function checkArguments({ node, field, above }: Selection, { schema, variables }: Reading): void {
  const name = node.name.value;
  const args = Object.fromEntries(
    (node.arguments ?? []).map(({ name, value }) => [name.value, valueOfNode(value, variables)]),
  );
  if (!above && name === '_entities') checkRepresentations(schema, args.representations);
  if (!above && !field.generated) return;

  const type = field.subject ?? field.type;
  if (field.generated === 'add' && args.input === null) throw new HarmfulValue('"input" must not be null');
  if (field.generated === 'similar' || (field.isGuess && SIMILARITY.test(name)))
    checkSimilarity(args, schema.lookups(type));
  checkFilter(
    schema,
    type,
    field.generated === 'update' && isRecord(args.input) ? args.input.filter : args.filter,
  );
  const written = writtenFilterOf(node);
  if (written) checkWrittenFilter(written);
}

/** Dgraph finds the type of an update through the result of its add or its delete, and panics without both. */
function checkUpdatable({ field: { generated, subject = '' } }: Selection, schema: Schema): void {
  const { kind, withheld = [] } = schema.type(subject) ?? {};
  if (
    generated === 'update' &&
    withheld.includes('delete') &&
    (kind === 'interface' || withheld.includes('add'))
  )
    throw new HarmfulValue(
      `Dgraph would fail, because @generate leaves ${subject} neither an add nor a delete`,
    );
}

function checkCascade({ directives }: FieldNode, variables: Variables): void {
  const cascade = directives?.find(({ name }) => name.value === 'cascade');
  const fields = cascade && findArgument(cascade, 'fields');
  if (!fields) return;
  if (
    fields.kind === Kind.NULL ||
    itemsOf(valueOfNode(fields, variables)).some((name) => typeof name !== 'string')
  )
    throw new HarmfulValue('the "fields" of @cascade must be a list of names');
}

/** Dgraph reads a mutation's nodes once, and after the write makes broken JSON of them for a second alias. */
function checkPayload({ field, below }: Selection): void {
  if (field.isGuess || !field.generated) return;
  const [first, ...others] = below.map(({ node }) => node).filter((node) => node.selectionSet);
  const second = first && others.find((node) => responseKeyOf(node) !== responseKeyOf(first));
  if (second) throw refusalAt(second, "a mutation's nodes can be selected under one alias only");
}
