import { ask } from './ask.ts';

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
export async function findSampleQueries(endpoint: string): Promise<string[]> {
  const { data } = await ask<{ __schema?: { queryType: { fields: RootField[] } } }>(endpoint, ROOT_FIELDS);
  return (data?.__schema?.queryType.fields ?? []).flatMap(({ name, args, type: { ofType: type } }) => {
    if (!type || name !== `query${type.name}` || !args.some((arg) => arg.name === 'first')) return [];
    const leaves = (type.fields ?? []).filter((field) => isLeaf(field.type)).map((field) => field.name);
    const selection = leaves.slice(0, 3).join(' ') || '__typename';
    return [`query Some${type.name} { ${name}(first: 3) { ${selection} } }`];
  });
}

function isLeaf({ kind, ofType }: TypeRef): boolean {
  return kind === 'NON_NULL' && ofType ? isLeaf(ofType) : kind === 'SCALAR' || kind === 'ENUM';
}
