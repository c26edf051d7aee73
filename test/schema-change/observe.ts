import { fieldsOf, isEdge, objectsOf, targetsOf } from './draw.ts';
import { ask } from './rig.ts';

/** All that GraphQL shows of a drawn schema's data, by node and field key, and what it fails to show. */
export async function observe(url, schema, suffix) {
  const seen = { values: new Map(), faults: [] };
  const read = async (query) => {
    const { data, errors } = await ask(url, `{ found: ${query} }`);
    if (errors) seen.faults.push(`${query} fails: ${errors[0].message}`);
    return [data?.found ?? []].flat().filter(Boolean);
  };
  const stored = (fields) => fields.filter(({ isLambda }) => !isLambda);
  const select = (field) => {
    if (!isEdge(field)) return field.name;
    const fragments = targetsOf(schema, field).map(
      ({ key, name }) => `... on ${name}${suffix} { id tag${key} }`,
    );
    return `${field.name} { __typename ${fragments.join(' ')} }`;
  };

  const ofInterface = await read(
    `queryI${suffix} { id ${stored(schema.types[0].fields).map(select).join(' ')} }`,
  );
  for (const type of objectsOf(schema)) {
    const fields = [{ key: 'tag', name: `tag${type.key}` }, ...stored(fieldsOf(schema, type))];
    for (const node of await read(`query${type.name}${suffix} { id ${fields.map(select).join(' ')} }`)) {
      if (type.isMember && !ofInterface.some(({ id }) => id === node.id))
        seen.faults.push(`the interface misses ${node.id}`);
      for (const field of fields) {
        const values = [node[field.name] ?? []].flat().filter((value) => value !== null);
        // A node counts as read through an edge only if its own field is.
        const shown = isEdge(field) ? values.filter(hasTag).map(({ id }) => id) : values;
        seen.values.set(`${node.id} ${field.key}`, shown);
        if (!field.isKey || values.length === 0) continue;
        const literal = field.type === 'String' ? JSON.stringify(values[0]) : values[0];
        await read(`get${field.isShared ? 'I' : type.name}${suffix}(${field.name}: ${literal}) { id }`);
      }
    }
  }
  return { ...seen, faults: [...seen.faults, ...oneEnded(schema, seen.values)] };
}

const hasTag = (node) => Object.entries(node).some(([name, value]) => name.startsWith('tag') && value);

function oneEnded(schema, values) {
  const fields = schema.types.flatMap((type) => type.fields);
  const pairs = fields
    .filter(({ inverse }) => fields.some(({ key }) => key === inverse))
    .flatMap(({ key, inverse }) => [
      [key, inverse],
      [inverse, key],
    ]);
  return [...values].flatMap(([place, targets]) => {
    const [id, key] = place.split(' ');
    const back = pairs.find(([one]) => one === key)?.[1];
    const lacking = back
      ? targets.filter((target) => values.get(`${target} ${back}`)?.includes(id) === false)
      : [];
    return lacking.map((target) => `${target} lacks the edge back to ${id}`);
  });
}

/** What could be read before, and now can't. */
export function losses(before, after) {
  return [...before.values].flatMap(([place, values]) =>
    values
      .filter((value) => !after.values.get(place)?.some((other) => isSame(value, other)))
      .map((value) => `${place} has lost ${value}`),
  );
}

/** A value may be spelt in another way: 7 as "7", and a day as its midnight. */
function isSame(before, after) {
  const [one, other] = [String(before), String(after)];
  if (one === other || `${one}T00:00:00Z` === other) return true;
  const [exactly, otherExactly] = [one, other].map(numberIn);
  return exactly !== undefined && exactly === otherExactly;
}

/** An integer keeps every digit, and Dgraph writes a large Float with an exponent. */
function numberIn(text) {
  if (/^-?\d+$/.test(text)) return BigInt(text);
  if (!/^-?\d+(\.\d+)?(e\+?\d+)?$/i.test(text)) return undefined;
  return Number.isInteger(Number(text)) ? BigInt(Number(text)) : Number(text);
}
