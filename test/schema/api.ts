import { isDeepStrictEqual } from 'node:util';
import {
  buildSchema,
  type GraphQLNamedType,
  type GraphQLType,
  getNamedType,
  isAbstractType,
  isCompositeType,
  isEnumType,
  isInputObjectType,
  isUnionType,
} from 'graphql';
import { callGraphql } from '../../cli/dgraph/admin.ts';
import { Schema } from '../../src/graphql/api/schema.ts';
import { type Field, type InputType, spelledAs } from '../../src/graphql/api/types.ts';
import { parseSchema } from '../../src/graphql/schema/parse.ts';

const ROOTS = ['Query', 'Mutation', 'Subscription'];

type Api = Record<string, unknown>;
type Typed = { name: string; type: GraphQLType };

export async function generatedSchemaAt(alphaUrl: string): Promise<string> {
  type Data = { getGQLSchema: { generatedSchema: string } };
  const data = await callGraphql<Data>(`${alphaUrl}/admin`, '{ getGQLSchema { generatedSchema } }', {});
  return data.getGQLSchema.generatedSchema;
}

/** Every type that an operation can reach in Dgraph's `generatedSchema`, as plain data. */
export function dgraphsApi(generated: string): Api {
  const schema = buildSchema(generated, { assumeValid: true });
  const reached = new Set<GraphQLNamedType>(ROOTS.flatMap((root) => schema.getType(root) ?? []));
  const spell = ({ type }: Typed) => reached.add(getNamedType(type)) && String(type);
  const typesOf = (fields: readonly Typed[]) =>
    Object.fromEntries(fields.map((field) => [field.name, spell(field)]));
  const api: Api = {};
  for (const type of reached) {
    const members = isAbstractType(type) ? schema.getPossibleTypes(type) : [];
    for (const member of members) reached.add(member);
    if (isEnumType(type))
      api[type.name] = type
        .getValues()
        .map(({ name }) => name)
        .sort();
    else if (isInputObjectType(type)) api[type.name] = typesOf(Object.values(type.getFields()));
    else if (isCompositeType(type)) {
      const fields = isUnionType(type) ? [] : Object.values(type.getFields());
      api[type.name] = {
        members: (members.length > 0 ? members : [type]).map(String).sort(),
        fields: Object.fromEntries(fields.map((field) => [field.name, [spell(field), typesOf(field.args)]])),
      };
    }
  }
  return api;
}

/** The same for the API that the gateway derives from the input schema. */
export function ourApi(sdl: string): Api {
  const schema = new Schema(parseSchema(sdl));
  const reached = new Set(ROOTS.filter((root) => schema.fieldNames(root).length > 0));
  const unnamed = new Map<string, InputType>();
  const typesOf = ({ fields }: InputType) =>
    Object.fromEntries(
      [...(fields ?? [])].map(([name, ref]) => {
        if (ref.type) unnamed.set(ref.name, ref.type);
        return reached.add(ref.name) && [name, ref.text];
      }),
    );
  const api: Api = {};
  for (const name of reached) {
    const [output, input] = [schema.output(name), unnamed.get(name) ?? schema.input(name)];
    for (const member of output?.members ?? []) reached.add(member);
    const describe = (field: Field) =>
      reached.add(field.type) && [spelledAs(field.type, field), typesOf(field.arguments)];
    if (output)
      api[name] = {
        members: [...output.members].sort(),
        fields: Object.fromEntries(
          schema.fieldNames(name).map((each) => [each, describe(schema.field(name, each))]),
        ),
      };
    else if (input?.values) api[name] = [...input.values].sort();
    else if (input?.fields) api[name] = typesOf(input);
  }
  return api;
}

/** One line for each type, field or argument in which two APIs differ. */
export function differencesOf(ours: unknown, theirs: unknown, path: string[] = []): string[] {
  if (isDeepStrictEqual(ours, theirs)) return [];
  if (typeof ours !== 'object' || typeof theirs !== 'object')
    return [`${path.join('.')}: ours is ${JSON.stringify(ours)}, and Dgraph's ${JSON.stringify(theirs)}`];
  return Object.keys({ ...ours, ...theirs }).flatMap((key) =>
    differencesOf((ours as Api)[key], (theirs as Api)[key], [...path, key]),
  );
}
