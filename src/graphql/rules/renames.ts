import { declaredField, type Schema } from '../api/schema.ts';
import { isRootType } from '../api/types.ts';
import { predicateOf } from '../schema/model.ts';

// A Worker and a schema are released one after the other. So a rule under a name that the schema no longer has
// follows the data that `@dgraph` has kept under that name.

/** The types that a rule's name stands for. */
export function typesMeant(schema: Schema, name: string): string[] {
  if (schema.type(name) || isRootType(name)) return [name];
  const heirs = renamedTypes(schema).filter(([, former]) => former === name);
  return heirs.length > 0 ? heirs.map(([type]) => type) : [name];
}

/** The fields of one of those types that a rule's name stands for. */
export function fieldsMeant(schema: Schema, type: string, name: string): string[] {
  const heirs = isRootType(type) ? rootHeirs(schema, type, name) : storedHeirs(schema, type, name);
  return heirs.length > 0 ? heirs : [name];
}

const renamedTypes = ({ model }: Schema) =>
  Object.entries(model?.types ?? {}).flatMap(([type, { storedName }]) =>
    storedName ? [[type, storedName] as const] : [],
  );

function rootHeirs(schema: Schema, root: string, name: string): string[] {
  if (!schema.field(root, name).isGuess) return [];
  return renamedTypes(schema)
    .map(([type, former]) => name.replace(former, type))
    .filter((heir) => schema.field(root, heir).generated && !schema.field(root, heir).isGuess);
}

function storedHeirs(schema: Schema, type: string, name: string): string[] {
  const model = schema.type(type);
  if (!model || declaredField(model, name)) return [];
  const owners = [type, ...(model.interfaces ?? [])];
  const predicates = owners.map((owner) => `${schema.type(owner)?.storedName ?? owner}.${name}`);
  if (model.passwordField && predicates.includes(model.passwordPredicate ?? '')) return [model.passwordField];
  return Object.entries(model.fields)
    .filter(
      ([heir, field]) => field.predicate?.[0] !== '~' && predicates.includes(predicateOf(type, heir, field)),
    )
    .map(([heir]) => heir);
}
