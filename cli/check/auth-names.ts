import { type ConstValueNode, Kind } from 'graphql';
import { analyseDocument, closestName, GatewayError, mistakesIn } from '../../src/internal.ts';
import { type Finding, finding } from './finding.ts';
import type { InputSchema } from './input-schema.ts';

const ACTIONS = ['query', 'password', 'add', 'update', 'delete'];
const CONNECTIVES = ['and', 'or', 'not', 'rule'];
const OWN_NAME = /^(The directive|Variable) \S+ is (unknown|not de)/;
const UNLIMITED = { MAX_TOKENS: 1_000_000, MAX_BODY_BYTES: Infinity };

/** The names in `@auth` rules that Dgraph would not know. The rest of a schema is for its own validator to judge. */
export function examineAuthNames(schema: InputSchema): Finding[] {
  return schema.storedTypes().flatMap(([type]) => {
    const own = schema.familyOf(type).filter(({ name }) => name.value === type);
    const directives = own.flatMap(({ directives = [] }) => directives);
    const rules = directives.flatMap(({ name, arguments: given = [] }) =>
      name.value === 'auth' ? given : [],
    );
    return rules.flatMap(({ name, value }) =>
      [...unknownAmong(ACTIONS, name.value), ...problemsIn(value, type, schema)].map((problem) =>
        finding(
          'invalid_schema',
          type,
          `In its @auth rule for ${name.value}: ${problem}`,
          'Correct it. Dgraph would refuse the schema.',
        ),
      ),
    );
  });
}

function unknownAmong(known: string[], name: string): string[] {
  if (known.includes(name)) return [];
  const meant = closestName(name, known);
  return [`"${name}" is none of ${known.join(', ')}.${meant ? ` Did you mean "${meant}"?` : ''}`];
}

function problemsIn(rule: ConstValueNode, type: string, schema: InputSchema): string[] {
  if (rule.kind === Kind.LIST) return rule.values.flatMap((item) => problemsIn(item, type, schema));
  if (rule.kind === Kind.OBJECT) {
    // Dgraph overlooks an unknown key beside one that it knows.
    const known = rule.fields.filter(({ name }) => CONNECTIVES.includes(name.value));
    if (known.length === 0) return rule.fields.flatMap(({ name }) => unknownAmong(CONNECTIVES, name.value));
    return known.flatMap(({ value }) => problemsIn(value, type, schema));
  }
  const isQuery = rule.kind === Kind.STRING && !rule.value.trimStart().startsWith('{');
  return isQuery ? unknownNamesIn(rule.value, type, schema) : [];
}

function unknownNamesIn(query: string, type: string, { api }: InputSchema): string[] {
  let document: ReturnType<typeof analyseDocument>;
  try {
    document = analyseDocument(query, Infinity);
  } catch (error) {
    // Dgraph's parser is more lenient than ours.
    if (error instanceof GatewayError) return [];
    throw error;
  }
  const options = { schema: api, fragments: document.fragments, limits: UNLIMITED };
  return document.operations.flatMap((operation) => {
    const mistakes = (mayBeOutdated: boolean) =>
      mistakesIn(operation, { ...options, mayBeOutdated }).map(({ message }) => message);
    // What stays wrong even where the schema's names are guessed is Dgraph's to judge, but for the rule's own names.
    const others = mistakes(true).filter((message) => !OWN_NAME.test(message));
    const unknown = mistakes(false).filter((message) => !others.includes(message));
    const [root] = operation.selectionSet.selections;
    const isForeign = root?.kind === Kind.FIELD && root.name.value !== `query${type}`;
    return unknown.length === 0 && isForeign
      ? [`It must ask query${type}, and not ${root.name.value}.`]
      : unknown;
  });
}
