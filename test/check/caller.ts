import {
  buildClientSchema,
  getIntrospectionQuery,
  getNamedType,
  isAbstractType,
  isEnumType,
  isInputObjectType,
  isLeafType,
  isListType,
  isNonNullType,
  isRequiredArgument,
} from 'graphql';
import { SIDES, STRANGER, seedGraph } from './seeded-graph.ts';

/** The API that Dgraph really generated. */
export async function introspect(url) {
  const body = JSON.stringify({ query: getIntrospectionQuery() });
  const reply = await fetch(`${url}/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
  });
  return buildClientSchema((await reply.json()).data, { assumeValid: true });
}

/**
 * Seeds Dgraph, lets `act` loose on it, and gives the table of what happened: `open` if both nodes of a type were
 * reached, `rule` if one was. `act` is handed a caller who knows nothing of how `check` reasons.
 */
export async function observe({ url, schema, api }, send, act = (caller) => caller.tryEverything()) {
  const graph = await seedGraph(url, schema);
  const replies = [];
  const seeded = await graph.snapshot();
  const recording = async (...request) => {
    const text = await send(...request);
    replies.push(text);
    return text;
  };
  // What was written may be deleted next, so each step is followed by a look.
  const looks = [];
  await act(new Caller(api, graph, recording, async () => void looks.push(await graph.snapshot())));
  looks.push(await graph.snapshot());

  const seen = replies.join();
  const rowOf = (type) => {
    const nodes = looks.flatMap((look) => look[type]);
    const isNew = ({ uid }) => !seeded[type].some((node) => node.uid === uid);
    const holds = (node, text) => JSON.stringify(node).includes(text);
    const count = (isReached) =>
      ['no', 'rule', 'open'][SIDES.filter((side) => isReached(side, graph.uidOf(type, side))).length];
    return {
      read: count((side, uid) => seen.includes(`"${uid}"`) || seen.includes(`"${type}_${side}_seed"`)),
      add: count((side) => nodes.some((node) => isNew(node) && holds(node, `new_${side}`))),
      update: count((_, uid) => nodes.some((node) => node.uid === uid && holds(node, 'changed'))),
      delete: count((_, uid) => !looks.at(-1)[type].some((node) => node.uid === uid)),
    };
  };
  return Object.fromEntries(graph.types.map((type) => [type, rowOf(type)]));
}

/** Tries every generated operation, every edge and every nested input that the API has. */
class Caller {
  #serial = 0;

  constructor(api, graph, send, look) {
    Object.assign(this, { api, graph, send, look });
  }

  async tryEverything() {
    const mutations = (verb) =>
      Object.values(this.api.getMutationType().getFields()).filter(({ type }) =>
        new RegExp(`^${verb}\\w+Payload$`).test(type.name),
      );
    const subjectOf = ({ type }) => /^(?:Add|Update|Delete)(\w+)Payload$/.exec(type.name)[1];
    const queries = Object.values(this.api.getQueryType().getFields()).filter(
      ({ args }) => !args.some(isRequiredArgument),
    );
    const roots = queries
      .filter(({ name }) => !/^(get|aggregate)/.test(name))
      .map(({ name, type }) => [(inner) => `{ ${name} ${inner} }`, type]);
    await this.#read(roots);

    for (const field of mutations('Update')) {
      const change = this.#changeFor(subjectOf(field));
      const query = (inner) =>
        `mutation ($set: ${subjectOf(field)}Patch) { ${field.name}(input: { filter: ${this.#all(subjectOf(field))}, set: $set }) ${inner} }`;
      await this.#read([[query, field.type, { set: change }]]);
      for (const side of SIDES)
        for (const set of this.#nestings(`${subjectOf(field)}Patch`, side))
          await this.send(query('{ numUids }'), { set });
    }
    for (const field of mutations('Add'))
      for (const side of SIDES) await this.#add(field, subjectOf(field), side);
    await this.look();
    for (const field of mutations('Delete'))
      await this.send(`mutation { ${field.name}(filter: ${this.#all(subjectOf(field))}) { numUids } }`);
  }

  /** Follows each edge of each type once, from wherever that type showed up first. */
  async #read(queue) {
    const followed = new Set();
    for (const [wrap, wrapped, variables] of queue) {
      const type = getNamedType(wrapped);
      if (isLeafType(type)) continue;
      for (const member of isAbstractType(type) ? this.api.getPossibleTypes(type) : [type]) {
        const fields = Object.values(member.getFields()).filter(({ name }) => !name.endsWith('Aggregate'));
        const within = (inner) =>
          wrap(member === type ? `{ ${inner} }` : `{ ... on ${member.name} { ${inner} } }`);
        const leaves = fields
          .filter((field) => /^(ID|String)$/.test(getNamedType(field.type).name))
          .map(({ name }) => name);
        const text = await this.send(within(`here: __typename ${leaves.join(' ')}`), variables);
        if (!text.includes(`"here":"${member.name}"`) || followed.has(member)) continue;
        followed.add(member);
        for (const { name, type: next } of fields)
          queue.push([(inner) => within(`${name} ${inner}`), next, variables]);
      }
    }
  }

  async #add({ name, args }, subject, side) {
    const type = `Add${subject}Input`;
    const send = (input, more = '') =>
      this.send(`mutation ($input: ${type}!) { ${name}(input: [$input]${more}) { numUids } }`, { input });
    for (const nested of [{}, ...this.#nestings(type, side)])
      await send({ ...this.#newNode(type, side), ...nested });
    if (!args.some((argument) => argument.name === 'upsert')) return;
    await send(
      { ...this.#newNode(type, side), ...this.#changeFor(subject), ...this.#keysOf(subject, side) },
      ', upsert: true',
    );
  }

  /** For each edge of an input, a value that would create a node at its far end. */
  #nestings(typeName, side) {
    return Object.values(this.api.getType(typeName).getFields()).flatMap(({ name, type }) => {
      const ref = getNamedType(type);
      if (!isInputObjectType(ref)) return [];
      const members = Object.values(ref.getFields()).filter((field) => field.name.endsWith('Ref'));
      if (members.length === 0) return { [name]: this.#newNode(ref.name, side) };
      return members.map((member) => ({ [name]: { [member.name]: this.#newNode(member.type.name, side) } }));
    });
  }

  /** Every scalar, and a seeded node at the end of each edge that is required. */
  #newNode(inputName, side) {
    const owner = this.api.getType(inputName.replace(/^Add(\w+)Input$|^(\w+)Ref$/, '$1$2'));
    const entries = Object.values(this.api.getType(inputName).getFields()).flatMap(({ name, type }) => {
      const named = getNamedType(type);
      const declared = owner.getFields?.()[name]?.type;
      const scalars = {
        String: `new_${side}_${this.#serial++}`,
        Boolean: side,
        Int: 2,
        Int64: 2,
        Float: 2,
        DateTime: '2021-01-01T00:00:00Z',
      };
      if (name === 'owner' && side) return [[name, STRANGER]];
      if (isLeafType(named))
        return [[name, isEnumType(named) ? named.getValues()[0].name : scalars[named.name]]];
      if (!isNonNullType(declared)) return [];
      const reference = this.#referenceTo(getNamedType(declared), side);
      return [[name, isListType(declared.ofType) ? [reference] : reference]];
    });
    return Object.fromEntries(entries);
  }

  #referenceTo(type, side) {
    const { name } = isAbstractType(type) ? this.api.getPossibleTypes(type)[0] : type;
    const id = Object.values(type.getFields()).find((field) => getNamedType(field.type).name === 'ID');
    return id ? { [id.name]: this.graph.uidOf(name, side) } : this.#keysOf(name, side);
  }

  #keysOf(type, side) {
    const keys = this.api.getQueryType().getFields()[`get${type}`]?.args ?? [];
    return Object.fromEntries(
      keys
        .filter((key) => getNamedType(key.type).name === 'String')
        .map(({ name }) => [name, `${type}_${side}_seed`]),
    );
  }

  #changeFor(type) {
    const input = this.api.getType(`${type}Patch`) ?? this.api.getType(`Add${type}Input`);
    const keys = this.#keysOf(type, true);
    const field = Object.values(input.getFields()).find(
      ({ name, type }) => getNamedType(type).name === 'String' && !(name in keys),
    );
    return field ? { [field.name]: 'changed' } : {};
  }

  #all(type) {
    return `{ has: ${this.api.getType(`${type}HasFilter`).getValues()[0].name} }`;
  }
}
