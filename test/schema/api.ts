import {
  buildSchema,
  getNamedType,
  isAbstractType,
  isCompositeType,
  isEnumType,
  isScalarType,
} from 'graphql';
import { Schema } from '../../src/graphql/api/schema.ts';
import { spelledAs } from '../../src/graphql/api/types.ts';
import { parseSchema } from '../../src/graphql/schema/parse.ts';

const ROOTS = ['Query', 'Mutation', 'Subscription'];
const byName = (entries) => Object.fromEntries(entries);

/** Every type that an operation can reach in Dgraph's `generatedSchema`, as plain data. */
export function dgraphsApi(generated) {
  const schema = buildSchema(generated, { assumeValid: true });
  const reached = new Set(ROOTS.flatMap((root) => schema.getType(root) ?? []));
  const spell = ({ type }) => reached.add(getNamedType(type)) && String(type);
  const typesOf = (fields) => byName(fields.map((field) => [field.name, spell(field)]));
  const api = {};
  for (const type of reached) {
    const fields = Object.values(type.getFields?.() ?? {});
    const members = isAbstractType(type) ? schema.getPossibleTypes(type) : [];
    for (const member of members) reached.add(member);
    if (isEnumType(type))
      api[type.name] = type
        .getValues()
        .map(({ name }) => name)
        .sort();
    else if (isCompositeType(type))
      api[type.name] = {
        members: (members.length > 0 ? members : [type]).map(String).sort(),
        fields: byName(fields.map((field) => [field.name, [spell(field), typesOf(field.args)]])),
      };
    else if (!isScalarType(type)) api[type.name] = typesOf(fields);
  }
  return api;
}

/** The same for the API that the gateway derives from the input schema. */
export function ourApi(sdl) {
  const schema = new Schema(parseSchema(sdl));
  const reached = new Set(ROOTS.filter((root) => schema.fieldNames(root).length > 0));
  const unnamed = new Map();
  const typesOf = ({ fields }) =>
    byName(
      [...fields].map(([name, ref]) => {
        if (ref.type) unnamed.set(ref.name, ref.type);
        return reached.add(ref.name) && [name, ref.text];
      }),
    );
  const api = {};
  for (const name of reached) {
    const [output, input] = [schema.output(name), unnamed.get(name) ?? schema.input(name)];
    for (const member of output?.members ?? []) reached.add(member);
    const describe = (field) =>
      reached.add(field.type) && [spelledAs(field.type, field), typesOf(field.arguments)];
    if (output)
      api[name] = {
        members: [...output.members].sort(),
        fields: byName(schema.fieldNames(name).map((each) => [each, describe(schema.field(name, each))])),
      };
    else if (input?.values) api[name] = [...input.values].sort();
    else if (input?.fields) api[name] = typesOf(input);
  }
  return api;
}
