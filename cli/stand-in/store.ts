export type TypeName = 'Star' | 'Constellation';

export interface Node {
  id: string;
  type: TypeName;
  name: string;
  distanceKm?: bigint;
  magnitude?: number;
  constellationId?: string;
}

export interface NodeInput {
  id?: string | null;
  name?: string | null;
  distanceKm?: bigint | null;
  magnitude?: number | null;
  constellation?: NodeInput | null;
  stars?: (NodeInput | null)[] | null;
}

/** The demo's nodes, in memory and in the order of their ids. Errors carry Dgraph's wording. */
export class Store {
  #nodes = new Map<string, Node>();
  /** How many nodes were ever made. */
  created = 0;

  all(type: TypeName): Node[] {
    return [...this.#nodes.values()].filter((node) => node.type === type);
  }

  constellationOf(star: Node): Node | undefined {
    return this.#nodes.get(star.constellationId ?? '');
  }

  starsOf(constellation: Node): Node[] {
    return this.all('Star').filter((star) => star.constellationId === constellation.id);
  }

  /** Runs `change` on a copy, to learn whether it would throw. */
  rehearse(change: () => void): void {
    const [nodes, created] = [this.#nodes, this.created];
    this.#nodes = structuredClone(nodes);
    try {
      change();
    } finally {
      [this.#nodes, this.created] = [nodes, created];
    }
  }

  add(type: TypeName, input: NodeInput, upsert = false): Node {
    if (input.name == null) throw new Error('field name cannot be empty');
    const node = (upsert && this.#named(type, input.name)) || this.#create(type);
    this.update(node, input);
    return node;
  }

  update(node: Node, { name, distanceKm, magnitude, constellation, stars }: NodeInput): void {
    if (name === '') throw new Error('encountered an empty value for @id field `name`');
    if (name != null && name !== node.name && this.#named(node.type, name)) {
      throw new Error(`id ${name} already exists for field name inside type ${node.type}`);
    }
    node.name = name ?? node.name;
    node.distanceKm = distanceKm ?? node.distanceKm;
    node.magnitude = magnitude ?? node.magnitude;
    if (constellation) node.constellationId = this.#reference('Constellation', constellation).id;
    for (const star of stars ?? []) {
      if (star) this.#reference('Star', star).constellationId = node.id;
    }
  }

  delete(node: Node): void {
    this.#nodes.delete(node.id);
  }

  #create(type: TypeName): Node {
    const node = { id: `0x${(++this.created).toString(16)}`, type, name: '' };
    this.#nodes.set(node.id, node);
    return node;
  }

  #named(type: TypeName, name: NodeInput['name']): Node | undefined {
    return this.all(type).find((node) => node.name === name);
  }

  /** A nested object links to the node it identifies, unchanged, or else makes a new one. */
  #reference(type: TypeName, input: NodeInput): Node {
    if (input.id == null) return this.#named(type, input.name) ?? this.add(type, input);
    const node = this.#nodes.get(input.id);
    if (node?.type !== type) throw new Error(`ID "${input.id}" isn't a ${type}`);
    return node;
  }
}
