import { type FieldNode, Kind } from 'graphql';
import { isRecord } from '../../base/json.ts';
import { findArgument, responseKeyOf, type Variables, valueOfNode } from '../document/values.ts';
import { invalid } from '../refusals.ts';
import { type Source, type Step, walkFields } from '../schema/walk.ts';
import { checkRepresentations } from './entities.ts';
import { checkFilter, checkWrittenFilter, writtenFilterOf } from './filters.ts';
import { InputGuard } from './inputs.ts';
import { HarmfulValue, itemsOf } from './items.ts';
import { checkSimilarity } from './similarity.ts';

const PAGING = ['first', 'offset', 'order'];
const SIMILARITY = /^querySimilar\w+By(Id|Embedding)$/;

/** The fields that `guardArguments` has to look at, whatever the variables are. */
export function stepsToGuard(source: Omit<Source, 'variables'>): Step[] {
  const steps: Step[] = [];
  const isMutation = source.definition.operation === 'mutation';
  walkFields(source, (step) => {
    const { node, above } = step;
    const isInPayload = isMutation && above && !above.above;
    if (node.directives?.length || hasRiskyArguments(step) || isInPayload) steps.push(step);
  });
  return steps;
}

/** Refuses the values that Dgraph's validation lets through, and that then crash it or spoil its data. */
export function guardArguments(steps: Step[], source: Source): void {
  const payloadKeys = new Map<Step, string>();
  for (const step of steps) {
    try {
      checkCascade(step.node, source.variables);
      if (hasRiskyArguments(step)) checkArguments(step, source);
      if (step.above && source.definition.operation === 'mutation')
        checkPayload(step, step.above, payloadKeys);
    } catch (error) {
      if (!(error instanceof HarmfulValue)) throw error;
      throw invalid(`In ${step.node.name.value.slice(0, 100)}, ${error.message}.`, step.node);
    }
  }
}

function hasRiskyArguments({ node, field }: Step): boolean {
  if (!node.arguments?.length || field.custom) return false;
  const isLookUp = field.generated === 'get' && !findArgument(node, 'filter');
  return !isLookUp && !node.arguments.every(({ name }) => PAGING.includes(name.value));
}

function checkArguments({ node, field, above }: Step, { schema, variables }: Source): void {
  const name = node.name.value;
  const args = Object.fromEntries(
    (node.arguments ?? []).map(({ name, value }) => [name.value, valueOfNode(value, variables)]),
  );
  if (!above && name === '_entities') checkRepresentations(schema, args.representations);
  if (!above && !field.generated) return;

  const type = field.subject ?? field.type;
  let { filter } = args;
  if (field.generated === 'add') new InputGuard(schema).add(type, args.input);
  else if (field.generated === 'update' && isRecord(args.input)) {
    new InputGuard(schema).update(type, args.input);
    filter = args.input.filter;
  } else if (field.generated === 'similar' || (field.isGuess && SIMILARITY.test(name))) {
    checkSimilarity(args, Object.keys(schema.type(type)?.fields ?? {}));
  }
  checkFilter(schema, type, filter);
  const written = writtenFilterOf(node);
  if (written) checkWrittenFilter(written);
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
function checkPayload({ node }: Step, payload: Step, keys: Map<Step, string>): void {
  if (payload.above || payload.field.isGuess || !payload.field.generated || !node.selectionSet) return;
  const key = responseKeyOf(node);
  if ((keys.get(payload) ?? key) !== key)
    throw new HarmfulValue("a mutation's nodes can be selected under one alias only");
  keys.set(payload, key);
}
