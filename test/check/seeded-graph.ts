/** Each type has two nodes: one whose Booleans are all true, and one whose are all false. Edges stay on their side. */
export const SIDES = [true, false];
/** The signed-in caller. She is the `owner` on the true side. */
export const STRANGER = 'stranger';

/** Puts nodes into Dgraph by DQL, past every rule, and tells afterwards what became of them. */
export async function seedGraph(url, schema) {
  const types = schema
    .storedTypes()
    .filter(([, { kind }]) => kind === 'object')
    .map(([name]) => name);
  const post = async (path, body) => {
    const reply = await fetch(url + path, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
    const { data, errors } = await reply.json();
    if (errors) throw new Error(errors[0].message);
    return data;
  };
  const seedValue = (type, side, field) => {
    const target = schema.api.type(field.type);
    if (target?.values) return target.values[0];
    if (!target)
      return {
        String: `${type}_${side}_seed`,
        Boolean: side,
        Int: 1,
        Int64: 1,
        Float: 1,
        DateTime: '2020-01-01T00:00:00Z',
      }[field.type];
    const edges = schema.api.membersOf(field.type).map((member) => ({ uid: `_:${member}_${side}` }));
    return field.isList ? edges : edges[0];
  };
  const nodeOf = (type, side) => ({
    uid: `_:${type}_${side}`,
    'dgraph.type': schema.familyOf(type).map(({ name }) => name.value),
    ...Object.fromEntries(
      Object.entries(schema.api.type(type).fields)
        .filter(([, field]) => !field.custom)
        .map(([name, field]) => [
          schema.predicateOf(type, name),
          name === 'owner' && side ? STRANGER : seedValue(type, side, field),
        ]),
    ),
  });
  /** The nodes of each type, as they are now. */
  const snapshot = () =>
    post('/query', {
      query: `{ ${types.map((type) => `${type}(func: type(${type})) { uid expand(_all_) }`).join(' ')} }`,
    });

  const stale = Object.values(await snapshot()).flatMap((nodes) => nodes.map(({ uid }) => ({ uid })));
  if (stale.length > 0) await post('/mutate?commitNow=true', { delete: stale });
  const { uids } = await post('/mutate?commitNow=true', {
    set: types.flatMap((type) => SIDES.map((side) => nodeOf(type, side))),
  });
  return { types, snapshot, uidOf: (type, side) => uids[`${type}_${side}`] };
}
