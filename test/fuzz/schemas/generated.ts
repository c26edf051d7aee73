import type { Random } from '../random.ts';
import type { Subject } from './subject.ts';

/** Each scalar, with defaults that the requests also use as values. */
const DEFAULTS: Record<string, string[]> = {
  String: ['red fox', 'blue fox', ''],
  Int: ['0', '1', '2'],
  Int64: ['1', '9007199254740993'],
  Float: ['0.5', '1'],
  Boolean: ['true', 'false'],
  DateTime: ['$now', '$now', '2020-01-01T00:00:00Z'],
  Enum: ['ONE', 'TWO'],
};

const RULE = '{ rule: "{ $role: { in: [\\"admin\\", \\"member\\"] } }" }';
const TYPE_DIRECTIVES = [
  '@withSubscription',
  '@lambdaOnMutate(add: true, update: true, delete: true)',
  '@generate(mutation: { update: false })',
  '@generate(query: { get: false, aggregate: false }, mutation: { delete: false })',
  ...['query', 'add', 'update', 'delete'].map((action) => `@auth(${action}: ${RULE})`),
];

interface Draft {
  name: string;
  head: string;
  fields: string[];
}

/** A small schema that combines directives at random. Dgraph refuses a few. Every name in it starts with `prefix`. */
export function generateSubject(random: Random, prefix: string): Subject {
  return { name: prefix, sdl: new Generator(random, prefix).write(), isGenerated: true };
}

class Generator {
  readonly #random: Random;
  readonly #prefix: string;
  readonly #drafts: Draft[] = [];
  #names = 0;

  constructor(random: Random, prefix: string) {
    this.#random = random;
    this.#prefix = prefix;
  }

  write(): string {
    const [random, prefix] = [this.#random, this.#prefix];
    const interfaces = ['I', 'J'].slice(0, random.pick([0, 0, 1, 1, 2])).map((letter) => prefix + letter);
    const objects = ['A', 'B', 'C'].slice(0, 2 + random.below(2)).map((letter) => prefix + letter);
    for (const name of interfaces) this.#addType('interface', name, []);
    for (const name of objects)
      this.#addType(
        'type',
        name,
        interfaces.filter(() => name === objects[0] || random.chance(0.6)),
      );
    for (let count = 2 + random.below(3); count > 0; count--) this.#addEdge();
    return [
      `enum ${prefix}Enum { ONE TWO THREE }`,
      `union ${prefix}Union = ${objects.slice(0, 2).join(' | ')}`,
      ...this.#drafts.map(({ head, fields }) => `${head} { ${fields.join(' ')} }`),
    ].join('\n');
  }

  #addType(keyword: string, name: string, interfaces: string[]): void {
    const random = this.#random;
    const head = [
      keyword,
      name,
      interfaces.length > 0 && `implements ${interfaces.join(' & ')}`,
      random.chance(0.15) && `@dgraph(type: "${name}.stored")`,
      random.chance(0.25) && random.pick(TYPE_DIRECTIVES),
    ];
    const fields = [
      ...(random.chance(0.7) ? ['id: ID!'] : []),
      ...Array.from({ length: random.pick([0, 0, 1, 1, 2]) }, () => this.#key(keyword === 'interface')),
      ...Array.from({ length: 1 + random.below(2) }, () => this.#scalar(name)),
    ];
    this.#drafts.push({ name, head: head.filter(Boolean).join(' '), fields });
  }

  #key(isInherited: boolean): string {
    const scope = isInherited && this.#random.chance(0.5) ? '(interface: true)' : '';
    const type = this.#random.pick(['String', 'String', 'Int', 'Int64']);
    return `${this.#name('key')}: ${type}${this.#bang(0.5)} @id${scope}`;
  }

  #scalar(owner: string): string {
    const random = this.#random;
    const scalar = random.pick(Object.keys(DEFAULTS));
    const type = scalar === 'Enum' ? `${this.#prefix}Enum` : scalar;
    const name = this.#name('value');
    if (scalar !== 'Boolean' && random.chance(0.15))
      return `${name}: [${type}${this.#bang(0.5)}]${this.#bang(0.3)}`;

    const defaults = random
      .pick([[], [], [], ['add'], ['update'], ['add', 'update']])
      .map((action) => `${action}: { value: "${random.pick(DEFAULTS[scalar] ?? [])}" }`);
    const isTranslated = scalar === 'String' && random.chance(0.3);
    const isShared = !isTranslated && random.chance(0.15);
    return [
      `${name}: ${type}${this.#bang(0.5)}`,
      random.chance(0.3) && (scalar === 'String' ? '@search(by: [hash])' : '@search'),
      defaults.length > 0 && `@default(${defaults.join(', ')})`,
      isShared && `@dgraph(pred: "${this.#prefix}.shared${scalar}")`,
      isTranslated && `${name}De: String${this.#bang(0.3)} @dgraph(pred: "${owner}.${name}@de")`,
    ]
      .filter(Boolean)
      .join(' ');
  }

  #addEdge(): void {
    const random = this.#random;
    const [from, to] = [random.pick(this.#drafts), random.pick(this.#drafts)];
    const [forth, back] = [this.#name('edge'), this.#name('back')];
    // A node that needs one of its own type could never be the first.
    const end = (type: string) =>
      random.chance(0.5)
        ? `[${type}${this.#bang(0.3)}]${this.#bang(0.1)}`
        : type + this.#bang(from === to ? 0 : 0.25);
    const kind = random.pick(['plain', 'inverse', 'inverse', 'inverse', 'reverse', 'union']);
    if (kind === 'plain') from.fields.push(`${forth}: ${end(to.name)}`);
    else if (kind === 'union') from.fields.push(`${forth}: ${end(`${this.#prefix}Union`)}`);
    else if (kind === 'inverse') {
      from.fields.push(`${forth}: ${end(to.name)} @hasInverse(field: ${back})`);
      to.fields.push(`${back}: ${end(from.name)}`);
    } else {
      from.fields.push(`${forth}: ${end(to.name)} @dgraph(pred: "${this.#prefix}.${forth}")`);
      to.fields.push(`${back}: [${from.name}] @dgraph(pred: "~${this.#prefix}.${forth}")`);
    }
  }

  #bang(probability: number): string {
    return this.#random.chance(probability) ? '!' : '';
  }

  #name(stem: string): string {
    return `${stem}${this.#names++}`;
  }
}
