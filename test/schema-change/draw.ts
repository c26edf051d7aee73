import type { Random } from '../fuzz/random.ts';

const VALUES = {
  String: ['"a"', '"X"', '"7"', '"07"', '"1.5"', '"true"', '"2020-01-01"', '"3000000000"', '""'],
  Int: ['0', '1', '7', '-2020'],
  Int64: ['7', '3000000000', '9007199254740993'],
  Float: ['7', '1.5', '3000000000'],
  Boolean: ['true', 'false'],
  DateTime: ['"2020-01-01T00:00:00Z"', '"1999-12-31T10:00:00+02:00"'],
  E: ['X', 'Y', 'Z'],
};
const SCALARS = Object.keys(VALUES);
const OBJECTS = ['A', 'B', 'C'];
const TARGETS = [...OBJECTS, 'U', 'I'];

export const isEdge = (field) => TARGETS.includes(field.type);

/**
 * A small schema as plain data. Types and fields have a `key` that no edit changes, by which a value can be followed
 * from one schema to the next without asking the code under test.
 */
export function drawSchema(random: Random) {
  let count = 0;
  const fields = (most) =>
    Array.from({ length: 1 + random.below(most) }, () => drawField(random, `f${count++}`));
  const schema = {
    values: [...VALUES.E],
    union: ['A', 'B'],
    types: [
      { key: 'I', name: 'I', fields: fields(1) },
      ...OBJECTS.map((key) => ({
        key,
        name: key,
        isMember: key === 'A' || random.chance(0.3),
        fields: fields(3),
      })),
    ],
  };
  if (random.chance(0.4)) EDITS['add an inverse'](schema, random, 'back');
  return schema;
}

function drawField(random, key) {
  const type = random.chance(0.3) ? random.pick(TARGETS) : random.pick(SCALARS);
  const isList = type !== 'Boolean' && random.chance(0.25);
  return { key, name: key, type, isList, isRequired: !isEdge({ type }) && random.chance(0.2) };
}

export const objectsOf = (schema) => schema.types.filter(({ key }) => key !== 'I');
export const fieldsOf = (schema, type) => [...(type.isMember ? schema.types[0].fields : []), ...type.fields];

/** The object types to which an edge can lead. */
export function targetsOf(schema, { type }) {
  const leadsTo = ({ key, isMember }) =>
    type === 'U' ? schema.union.includes(key) : type === 'I' ? isMember : key === type;
  return objectsOf(schema).filter(leadsTo);
}

export function drawValue(random, field) {
  const one = () => random.pick(VALUES[field.type]);
  return field.isList ? `[${one()}, ${one()}]` : one();
}

const storedName = (type) => type.storedAs ?? type.name;

/** An edit of one field of those that `admits` lets through. */
const onField =
  (edit, admits = (_field) => true) =>
  (schema, random, fresh) => {
    const places = schema.types.flatMap((type) => type.fields.filter(admits).map((field) => [field, type]));
    const [field, type] = random.pick(places) ?? [];
    if (field) edit(field, { type, schema, random, fresh });
  };
const onType = (edit) => (schema, random, fresh) =>
  edit(random.pick(objectsOf(schema)), { schema, random, fresh });
const keepPredicate = (field, type) => {
  field.pred ??= [storedName(type), field.name];
};
const toggle = (flag) => (field) => {
  field[flag] = !field[flag];
};

export const EDITS = {
  'add a field': onType((type, { random, fresh }) =>
    type.fields.push({ ...drawField(random, fresh), isRequired: random.chance(0.5) }),
  ),
  'remove a field': onField((field, { type }) => type.fields.splice(type.fields.indexOf(field), 1)),
  'rename a field': onField((field, { type, random, fresh }) => {
    if (random.chance(0.5)) keepPredicate(field, type);
    field.name = fresh;
  }),
  'change whether it is required': onField(toggle('isRequired')),
  'change whether it is a list': onField(toggle('isList')),
  'change whether it is searched': onField(toggle('isSearched'), (field) => !isEdge(field)),
  'make it a lambda': onField(toggle('isLambda')),
  'make it a key': onField(
    (field, { type, random }) =>
      Object.assign(field, { isKey: true, isShared: type.key === 'I' && random.chance(0.5) }),
    ({ type, isList }) => /String|Int/.test(type) && !isList,
  ),
  'change a scalar': onField(
    (field, { random }) => Object.assign(field, { type: random.pick(SCALARS) }),
    (field) => !isEdge(field),
  ),
  'change a text': onField(
    (field, { random }) => Object.assign(field, { type: random.pick(SCALARS) }),
    ({ type }) => type === 'String',
  ),
  'change a target': onField(
    (field, { random }) => Object.assign(field, { type: random.pick(TARGETS) }),
    isEdge,
  ),
  'swap edge and scalar': onField((field) => Object.assign(field, { type: isEdge(field) ? 'String' : 'A' })),
  'add an inverse': onField(
    (field, { type, schema, random, fresh }) => {
      const [target] = targetsOf(schema, field);
      const back = { key: fresh, name: fresh, type: type.key, isList: random.chance(0.7) };
      target?.fields.push(back);
      field.inverse = fresh;
    },
    (field) => OBJECTS.includes(field.type) && !field.inverse,
  ),
  'remove an inverse': onField(
    (field) => delete field.inverse,
    (field) => field.inverse,
  ),
  'change the enum': (schema, random) => schema.values.splice(random.below(3), 1, 'W'),
  'change the union': (schema, random) => Object.assign(schema, { union: random.some(OBJECTS, 3) }),
  'rename a type': onType((type, { random, fresh }) => {
    if (random.chance(0.5)) type.storedAs = storedName(type);
    type.name = `N${fresh}`;
  }),
  'remove a type': onType((type, { schema }) => {
    schema.types = schema.types.filter((other) => other !== type);
    schema.union = schema.union.filter((key) => key !== type.key);
    for (const other of schema.types) other.fields = other.fields.filter((field) => field.type !== type.key);
  }),
  'join or leave the interface': onType(toggle('isMember')),
  'move a field into the interface': onField((field, { type, schema, random }) => {
    if (!type.isMember) return;
    if (random.chance(0.5)) keepPredicate(field, type);
    schema.types[0].fields.push(...type.fields.splice(type.fields.indexOf(field), 1));
  }),
};

/** `suffix` keeps the names apart from those of the other schemas in the same Dgraph. */
export function printSchema(schema, suffix) {
  const nameOf = (key) =>
    SCALARS.includes(key) && key !== 'E'
      ? key
      : (schema.types.find((type) => type.key === key)?.name ?? key) + suffix;
  const all = schema.types.flatMap(({ fields }) => fields);
  const printField = (field) => {
    const inverse = all.find(({ key }) => key === field.inverse);
    return [
      `${field.name}: ${field.isList ? `[${nameOf(field.type)}]` : nameOf(field.type)}${field.isRequired ? '!' : ''}`,
      field.pred && `@dgraph(pred: "${field.pred[0]}${suffix}.${field.pred[1]}")`,
      field.isKey && `@id${field.isShared ? '(interface: true)' : ''}`,
      field.isSearched && '@search',
      field.isLambda && '@lambda',
      inverse && `@hasInverse(field: ${inverse.name})`,
    ]
      .filter(Boolean)
      .join(' ');
  };
  const printType = (type) =>
    [
      type.key === 'I' ? 'interface' : 'type',
      type.name + suffix,
      type.isMember && `implements I${suffix}`,
      type.storedAs && `@dgraph(type: "${type.storedAs}${suffix}")`,
      `{ id: ID! ${type.key === 'I' ? 'spare' : `tag${type.key}`}: String ${type.fields.map(printField).join(' ')} }`,
    ]
      .filter(Boolean)
      .join(' ');
  const union = `union U${suffix} = ${schema.union.map(nameOf).join(' | ')}`;
  return [...schema.types.map(printType), `enum E${suffix} { ${schema.values.join(' ')} }`, union].join('\n');
}
