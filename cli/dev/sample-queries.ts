import { entryOf, type SchemaModel } from '../../src/internal.ts';
import { ask } from './ask.ts';

export const DEMO_QUERY = 'query Stars { queryStar(first: 3) { name distanceKm constellation { name } } }';

const ROOT_FIELDS = `{ __schema { queryType { fields {
  name args { name } type { ofType { name fields { name type { kind ofType { kind } } } } }
} } } }`;

interface TypeRef {
  kind: string;
  ofType?: TypeRef | null;
}

interface RootField {
  name: string;
  args: { name: string }[];
  type: { ofType?: { name: string; fields?: { name: string; type: TypeRef }[] | null } | null };
}

/** A small read of each type that Dgraph generated a list for. Custom fields, which may call out, are left alone. */
export async function findSampleQueries(
  endpoint: string,
  headers?: Record<string, string>,
  model?: SchemaModel,
): Promise<string[]> {
  const { data } = await ask<{ __schema?: { queryType: { fields: RootField[] } } }>(
    endpoint,
    ROOT_FIELDS,
    headers,
  );
  return (data?.__schema?.queryType.fields ?? []).flatMap(({ name, args, type: { ofType: type } }) => {
    if (!type || name !== `query${type.name}` || !args.some((arg) => arg.name === 'first')) return [];
    const isCustom = (field: string) => entryOf(entryOf(model?.types, type.name)?.fields, field)?.custom;
    const leaves = (type.fields ?? [])
      .filter((field) => isLeaf(field.type) && !isCustom(field.name))
      .map((field) => field.name);
    const selection = leaves.slice(0, 3).join(' ') || '__typename';
    return [`query Some${type.name} { ${name}(first: 3) { ${selection} } }`];
  });
}

function isLeaf({ kind, ofType }: TypeRef): boolean {
  return kind === 'NON_NULL' && ofType ? isLeaf(ofType) : kind === 'SCALAR' || kind === 'ENUM';
}
