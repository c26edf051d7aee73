import { differencesBetween } from '../schema-change/differences.ts';
import { examineAuthNames } from './auth-names.ts';
import { type Finding, finding } from './finding.ts';
import { InputSchema } from './input-schema.ts';

export interface SchemaText {
  origin: string;
  read(): string;
  /** Set for a file that was only found by its name, and so may be something else. */
  isGuess?: boolean;
  /** Set for the text in Dgraph, whose differences from the project's file are reported once for all environments. */
  isStored?: boolean;
  /** Set if Dgraph's own validator has judged it. */
  isValidated?: boolean;
}

const REMEDY =
  'Give the schema that you load into Dgraph with --schema <file>, or a running Dgraph with --dgraph <url>.';

/** Takes the first of the texts that can be read, and says where the others disagree with it. */
export function chooseSchema(texts: (SchemaText | undefined)[]): {
  schema?: InputSchema;
  /** The one in Dgraph, where the report goes by another. */
  stored?: InputSchema;
  findings: Finding[];
} {
  const findings: Finding[] = [];
  let schema: InputSchema | undefined;
  let stored: InputSchema | undefined;
  for (const { origin, read, isGuess, isStored, isValidated } of texts.filter((text) => text !== undefined)) {
    let candidate: InputSchema;
    try {
      candidate = new InputSchema(origin, read());
    } catch (error) {
      const message = `The schema can't be used: ${(error as Error).message.replace(/\.$/, '')}.`;
      if (!isGuess) findings.push(finding('unreadable_schema', origin, message, `Correct it. ${REMEDY}`));
      else if (!schema) findings.push(finding('no_schema', origin, message, REMEDY));
      continue;
    }
    if (schema && !isStored) findings.push(...differences(schema, candidate));
    if (!schema && !isStored && !isValidated) findings.push(...examineAuthNames(candidate));
    if (schema && isStored) stored = candidate;
    schema ??= candidate;
  }
  if (!schema && findings.length === 0) {
    const message =
      'Without the schema, nothing can be said about what is exposed, and costs are guessed from names.';
    findings.push(finding('no_schema', '--schema', message, REMEDY));
  }
  if (schema?.model.novelties) {
    const message = `The gateway doesn't know ${schema.model.novelties.join(', ')}, so it guesses the names that the schema lacks, and refuses none.`;
    const remedy = 'Correct the spelling. If your Dgraph is newer and takes it, upgrade dgraph-edge.';
    findings.push(finding('unknown_schema_feature', schema.origin, message, remedy));
  }
  const line = schema?.misspeltAuthorizationLine();
  if (schema && line) {
    const message =
      'Dgraph takes this line for a comment, so it reads no token, and to @auth every caller is anonymous.';
    const remedy = 'Give it a line of its own that begins with exactly "# Dgraph.Authorization".';
    findings.push(finding('misspelt_authorization', `${schema.origin}:${line}`, message, remedy));
  }
  return { schema, stored, findings };
}

/** The `schema` option is often given without its keys, so only what the gateway reads in the comments is compared. */
function differences(ours: InputSchema, other: InputSchema): Finding[] {
  const differing = [...new Set(differencesBetween(other, ours).map(({ type }) => type))];
  if (
    (['tokenHeader', 'claimsNamespace', 'isClosedByDefault'] as const).some(
      (key) => ours.model[key] !== other.model[key],
    )
  )
    differing.push('Dgraph.Authorization');
  if (differing.length === 0) return [];
  const message = `Its schema differs from that of ${ours.origin}, which this report goes by, in ${differing.join(', ')}.`;
  return [finding('schema_differs', other.origin, message, 'Bring the older one up to date.')];
}
