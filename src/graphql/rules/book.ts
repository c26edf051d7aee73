import type { $ZodType } from 'zod/v4/core';
import type { FieldRules, RuleAccess, Rules, TypeRules } from '../../config/rules.ts';
import { declaredField, type Schema } from '../api/schema.ts';
import { isRootType } from '../api/types.ts';
import { entryOf, type FieldModel, predicateOf } from '../schema/model.ts';
import type { Tree } from '../tree/tree.ts';
import { fieldsMeant, typesMeant } from './renames.ts';

export type Action = 'read' | 'add' | 'update' | 'delete' | 'input';

/** One key of the option `rules`. */
export interface Rule {
  /** `User` or `User.email`. */
  place: string;
  /** As it was written: a `write` stands for several actions. */
  key: string;
  access?: RuleAccess;
  input?: $ZodType;
}

/** A rule that protects nothing, and why. */
export interface Flaw {
  place: string;
  reason: string;
}

/** A stored field that a rule covers, and through which it covers the other fields on that predicate. */
interface Covered {
  rule: Rule;
  type: string;
  name: string;
  field: FieldModel;
  /** Whether it covers the inverse edges of those fields too. */
  coversInverses: boolean;
}

const ACTIONS = ['read', 'add', 'update', 'delete', 'input'] as const;

/** The operator's rules, spread over every type and field through which a schema lets them be reached. */
export class RuleBook {
  /** Those that can refuse something. */
  readonly rules: Rule[] = [];
  readonly flaws: Flaw[] = [];
  readonly #schema: Schema;
  /** By action and object type, with or without a field. */
  readonly #byTarget = new Map<string, Rule[]>();
  /** By action and predicate. Hundreds of types can share one, so their rules are paired up only when asked for. */
  readonly #byPredicate = new Map<string, Covered[]>();
  readonly #answers = new Map<string, Rule[]>();
  readonly #guarded = new Set<string>();

  constructor(declared: Rules, schema: Schema) {
    this.#schema = schema;
    for (const [written, ofType] of Object.entries(declared))
      for (const type of typesMeant(schema, written)) {
        this.#enter(type, undefined, ofType);
        for (const [field, ofField] of Object.entries(ofType.fields ?? {}))
          for (const name of fieldsMeant(schema, type, field)) this.#enter(type, name, ofField);
      }
  }

  /** The rules of a type, or else those of one of its fields. The names must be ones that the schema has. */
  rulesOn(action: Action, type: string, name = ''): Rule[] {
    const key = `${action} ${type}.${name}`;
    let rules = this.#answers.get(key);
    if (rules) return rules;
    const ofEach = this.#familyOf(type).flatMap((each) => [
      ...(this.#byTarget.get(`${action} ${each}.${name}`) ?? []),
      ...this.#rulesByStorage(action, each, name),
    ]);
    rules = [...new Set(ofEach)];
    this.#answers.set(key, rules);
    return rules;
  }

  /** Whether any rule can refuse an operation of this type. */
  concerns(type: Tree['type']): boolean {
    return this.rules.some(({ key }) => key === 'read' || type === 'mutation');
  }

  /** The rules that tell the members of an interface apart. */
  rulesOfMembers(type: string): Rule[] {
    const namesOf = (member: string) => {
      const { fields = {}, passwordField = [] } = this.#schema.type(member) ?? {};
      return ['', ...Object.keys(fields)].concat(passwordField);
    };
    return this.#schema
      .membersOf(type)
      .flatMap((member) =>
        namesOf(member).flatMap((name) => ACTIONS.flatMap((action) => this.rulesOn(action, member, name))),
      )
      .filter(({ place, access }) => access && place.split('.')[0] !== type);
  }

  /** Whether the operator has said who may do this to the type, be it everybody. */
  guards(type: string, action: Action): boolean {
    return this.#guarded.has(`${action} ${type}`);
  }

  #enter(type: string, name: string | undefined, declared: TypeRules & FieldRules): void {
    const place = name === undefined ? type : `${type}.${name}`;
    const reason = this.#schema.model && this.#flawOf(type, name, declared);
    if (reason && !this.flaws.some((flaw) => flaw.place === type)) this.flaws.push({ place, reason });

    const byKey = new Map<string, Rule>();
    for (const action of ACTIONS) {
      const isOfWrite =
        action !== 'read' && action !== 'input' && (action !== 'delete' || name === undefined);
      const key = declared[action] === undefined && isOfWrite ? 'write' : action;
      const value = declared[key];
      if (value === undefined) continue;
      if (name === undefined) for (const each of this.#familyOf(type)) this.#guarded.add(`${action} ${each}`);
      if (value === 'public') continue;
      const rule = byKey.get(key) ?? { place, key, [key === 'input' ? 'input' : 'access']: value };
      byKey.set(key, rule);
      this.#spread(rule, action, type, name ?? '');
    }
    this.rules.push(...byKey.values());
  }

  /** Over the members of its type and, for a read, the same edge from its other end. */
  #spread(rule: Rule, action: Action, owner: string, ownName: string): void {
    const views = this.#familyOf(owner).map((type) => ({ type, name: ownName }));
    // Each member of an interface can have an inverse of its own for an inherited edge.
    const farEnds = views.flatMap(({ type }) => (action === 'read' ? this.#inversesOf(type, ownName) : []));
    const coversInverses = action === 'read' && !this.#fieldOf(owner, ownName)?.inverse;
    for (const { type, name } of [...views, ...farEnds]) {
      if (this.#byTarget.get(`${action} ${type}.${name}`)?.at(-1) === rule) continue;
      append(this.#byTarget, `${action} ${type}.${name}`, rule);
      const field = this.#fieldOf(type, name);
      if (!field || field.custom || (field.type === 'ID' && !field.isExternal)) continue;
      const covered = { rule, type, name, field, coversInverses };
      append(this.#byPredicate, `${action} ${predicateOf(type, name, field)}`, covered);
    }
  }

  /** The rules of the other fields on this one's predicate and, for a read, on that of its inverse. */
  #rulesByStorage(action: Action, type: string, name: string): Rule[] {
    const ofInverses = (action === 'read' ? this.#inversesOf(type, name) : [])
      .flatMap((inverse) => this.#sharing(action, inverse.type, inverse.name))
      .filter(({ coversInverses }) => coversInverses);
    return [...this.#sharing(action, type, name), ...ofInverses].map(({ rule }) => rule);
  }

  #sharing(action: Action, type: string, name: string): Covered[] {
    const schema = this.#schema;
    const field = this.#fieldOf(type, name);
    const all = field && this.#byPredicate.get(`${action} ${predicateOf(type, name, field)}`);
    if (!all) return [];
    const places = new Set(schema.type(type)?.sharedPlaces);
    return all.filter((other) => {
      // The members of an interface have the same predicates, but on nodes of their own.
      const isSibling = field.origin && field.origin === other.field.origin && name === other.name;
      const isOpposite = (field.predicate?.[0] === '~') !== (other.field.predicate?.[0] === '~');
      if (isSibling || (isOpposite && action !== 'read')) return false;
      // Any member at the far end may show an edge in reverse.
      const isFarEnd =
        action === 'read' && other.field.reverse && schema.membersOf(other.field.type).includes(type);
      return (
        other.type === type ||
        isFarEnd ||
        schema.type(other.type)?.sharedPlaces?.some((place) => places.has(place))
      );
    });
  }

  #inversesOf(owner: string, ownName: string): { type: string; name: string }[] {
    const { type = '', inverse: name } = this.#fieldOf(owner, ownName) ?? {};
    return name ? this.#familyOf(type).map((each) => ({ type: each, name })) : [];
  }

  #fieldOf(type: string, name: string): FieldModel | undefined {
    return entryOf(this.#schema.type(type)?.fields, name);
  }

  #flawOf(type: string, name: string | undefined, declared: TypeRules & FieldRules): string | undefined {
    const model = this.#schema.type(type);
    if (isRootType(type))
      return name && this.#schema.field(type, name).isGuess ? 'the schema has no such field' : undefined;
    if (!model) return 'the schema has no such type';
    if (model.kind === 'input') return 'an input has no nodes. Put the rule on the field that takes it';
    if (model.kind === 'enum') return 'an enum has no nodes. Put the rule on the fields that have this type';
    const field = name === undefined ? undefined : declaredField(model, name);
    if (name !== undefined && !field) return 'the schema has no such field';
    const isWritten = !model.isRemote && !field?.custom && !(field?.type === 'ID' && !field.isExternal);
    const isAboutWrites = Object.keys(declared).some((key) => key !== 'read' && key !== 'fields');
    return isAboutWrites && !isWritten ? 'no mutation of Dgraph writes it' : undefined;
  }

  /** A node can be added under an interface itself, so that counts beside its members. */
  #familyOf(type: string): string[] {
    return [...new Set([type, ...this.#schema.membersOf(type)])];
  }
}

function append<Item>(lists: Map<string, Item[]>, key: string, item: Item): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item]);
}

/** With those that follow from the settings. */
export function flawsOf({ flaws, rules }: RuleBook, authenticates: boolean): Flaw[] {
  const first = authenticates ? undefined : rules.find(({ access }) => access && access !== 'nobody');
  const reason = 'it needs a verified caller, but the gateway verifies nobody, so it refuses everybody';
  return first ? [...flaws, { place: first.place, reason }] : flaws;
}
