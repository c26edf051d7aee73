import { rulingOn } from '../check/exposure/auth.ts';
import { ANONYMOUS } from '../check/exposure/caller.ts';
import { InputSchema } from '../check/input-schema.ts';
import { findClosedWrites } from '../closed-writes.ts';
import { demoSchema } from '../dgraph/demo.ts';
import { sampleNode } from './sample-node.ts';

/** A test of something that protects the data, which fails once that is removed. */
export interface Protection {
  title: string;
  body: string[];
  /** A mutation that must have run before it. */
  seed?: string;
}

/** One test for each kind of protection that the schema has. Without a schema, `dev` and tests use the demo. */
export function findProtections(sdl: string | undefined, closesUnguardedWrites: boolean): Protection[] {
  const schema = new InputSchema('the schema', sdl ?? demoSchema);
  const types = schema.storedTypes().flatMap(([name, { kind }]) => (kind === 'object' ? name : []));
  const finders = [
    ...(schema.model.isClosedByDefault ? [closedByDefault] : [hiddenNode, deniedAdd]),
    ...(closesUnguardedWrites ? [closedWrite] : []),
    unfilteredDelete,
    withheldMutation,
  ];
  const found = finders.flatMap((find) => types.flatMap((type) => find(schema, type) ?? []).slice(0, 1));
  return found.length > 0 ? found : [LOADS];
}

type Finder = (schema: InputSchema, type: string) => Protection | undefined;

const refusal = (client: string, document: string, code: string) => [
  `const { errors } = await ${client}.graphql('${document}');`,
  `assertRefused(errors, '${code}');`,
];

const hiddenNode: Finder = (schema, type) => {
  const node = sampleNode(schema.api, type);
  if (!node || !schema.generates('Query', `query${type}`)) return undefined;
  if (rulingOn(schema, type, 'read', ANONYMOUS) !== 'no') return undefined;
  return {
    title: `@auth hides the ${type} of the seed from a stranger`,
    seed: `mutation { add${type}(input: [${node}]) { numUids } }`,
    body: [
      `const { data, errors } = await app.graphql('{ query${type} { __typename } }');`,
      'if (errors) assertRefused(errors);',
      `else assert.deepEqual(data, { query${type}: [] });`,
    ],
  };
};

const closedByDefault: Finder = (schema, type) => {
  if (!schema.generates('Query', `query${type}`)) return undefined;
  return {
    title: 'Dgraph answers nobody who has no token',
    body: [
      `const { errors } = await app.graphql('{ query${type} { __typename } }');`,
      'assert.match(String(errors?.[0]?.message), /valid JWT is required/);',
    ],
  };
};

const deniedAdd: Finder = (schema, type) => {
  // Other values than the seed's, which a key would refuse first.
  const node = sampleNode(schema.api, type, 100);
  // A node inside it could be refused for a reason of its own.
  if (node?.lastIndexOf('{') !== 0 || !schema.generates('Mutation', `add${type}`)) return undefined;
  if (rulingOn(schema, type, 'add', ANONYMOUS) !== 'no') return undefined;
  return {
    title: `@auth keeps a stranger from using add${type}`,
    body: [
      `const { data, errors } = await app.graphql('mutation { add${type}(input: [${node}]) { numUids } }');`,
      'if (errors) assertRefused(errors);',
      `else assert.deepEqual(data, { add${type}: null });`,
    ],
  };
};

const closedWrite: Finder = (schema, type) => {
  const [field] = schema.api.input(`${type}HasFilter`)?.values ?? [];
  const node = sampleNode(schema.api, type, 200);
  const written: Record<string, string | undefined> = {
    add: node && `input: [${node}]`,
    delete: field && `filter: { has: ${field} }`,
  };
  const action = findClosedWrites(schema.api)
    .find((closed) => closed.type === type)
    ?.actions.find((each) => written[each] && schema.generates('Mutation', each + type));
  if (!action) return undefined;
  const document = `mutation { ${action}${type}(${written[action]}) { numUids } }`;
  return {
    title: `a stranger cannot use ${action}${type}, which no @auth rule guards`,
    body: refusal('app', document, 'UNGUARDED_MUTATION'),
  };
};

const unfilteredDelete: Finder = (schema, type) => {
  if (!schema.generates('Mutation', `delete${type}`)) return undefined;
  return {
    title: `an empty filter cannot delete every ${type}`,
    body: [
      "const ann = app.as({ sub: 'ann' });",
      ...refusal('ann', `mutation { delete${type}(filter: {}) { numUids } }`, 'UNFILTERED_MUTATION'),
    ],
  };
};

const withheldMutation: Finder = (schema, type) => {
  if (!schema.api.type(type)?.withheld?.includes('add')) return undefined;
  return {
    title: `@generate leaves add${type} out of the API`,
    body: refusal('app', `mutation { add${type}(input: []) { numUids } }`, 'GRAPHQL_VALIDATION_FAILED'),
  };
};

/** For a schema that stores nothing. */
const LOADS: Protection = {
  title: 'Dgraph takes the schema, and the gateway answers',
  body: [
    "const { data } = await app.as({ sub: 'ann' }).graphql('{ __typename }');",
    "assert.deepEqual(data, { __typename: 'Query' });",
  ],
};
