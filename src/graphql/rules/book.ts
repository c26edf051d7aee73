import type { $ZodType } from 'zod/v4/core';
import type { FieldRules, RuleAccess, Rules, TypeRules } from '../../config/rules.ts';
import { declaredField, type Schema } from '../api/schema.ts';
import { isRootType } from '../api/types.ts';
import { entryOf, predicateOf } from '../schema/model.ts';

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

/** The operator's rules, spread over every type and field through which a schema lets them be reached. */
export class RuleBook {
  /** Those that can refuse something. */
  readonly rules: Rule[] = [];
  readonly flaws: Flaw[] = [];
  readonly #schema: Schema;
  /** By action and object type, with or without a field. */
  readonly #byTarget = new Map<string, Rule[]>();
  readonly #answers = new Map<string, Rule[]>();
  readonly #guarded = new Set<string>();

  constructor(declared: Rules, schema: Schema) {
    this.#schema = schema;
    for (const [type, ofType] of Object.entries(declared)) {
      this.#enter(type, undefined, ofType);
      for (const [name, ofField] of Object.entries(ofType.fields ?? {})) this.#enter(type, name, ofField);
    }
  }

  /** The rules of a type, or else those of one of its fields. The names must be ones that the schema has. */
  rulesOn(action: Action, type: string, name = ''): Rule[] {
    const key = `${action} ${type}.${name}`;
    let rules = this.#answers.get(key);
    if (rules) return rules;
    const ofEach = this.#familyOf(type).flatMap(
      (each) => this.#byTarget.get(`${action} ${each}.${name}`) ?? [],
    );
    rules = [...new Set(ofEach)];
    this.#answers.set(key, rules);
    return rules;
  }

  /** The rules that tell the members of an interface apart. */
  rulesOfMembers(type: string): Rule[] {
    const members = new Set(this.#schema.membersOf(type));
    return [...this.#byTarget]
      .filter(([target]) => members.has(target.split(/[ .]/)[1] as string))
      .flatMap(([, rules]) => rules)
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

    const ofType = this.#familyOf(type).map((each) => `${each}.`);
    const byKey = new Map<string, Rule>();
    for (const action of ['read', 'add', 'update', 'delete', 'input'] as const) {
      const isOfWrite =
        action !== 'read' && action !== 'input' && (action !== 'delete' || name === undefined);
      const key = declared[action] === undefined && isOfWrite ? 'write' : action;
      const value = declared[key];
      if (value === undefined) continue;
      if (name === undefined) for (const each of this.#familyOf(type)) this.#guarded.add(`${action} ${each}`);
      if (value === 'public') continue;
      const rule = byKey.get(key) ?? { place, key, [key === 'input' ? 'input' : 'access']: value };
      byKey.set(key, rule);
      const views = name === undefined ? ofType : this.#viewsOfField(type, name, action);
      for (const target of views.map((view) => `${action} ${view}`))
        this.#byTarget.set(target, [...(this.#byTarget.get(target) ?? []), rule]);
    }
    this.rules.push(...byKey.values());
  }

  /** The field itself, the other fields on its predicate and, for a read, the same edge from its other end. */
  #viewsOfField(type: string, name: string, action: Action): string[] {
    const schema = this.#schema;
    const views = new Map<string, [type: string, name: string]>();
    const add = (owner: string, field: string) => {
      for (const each of this.#familyOf(owner)) views.set(`${each}.${field}`, [each, field]);
    };
    add(type, name);
    const { inverse } = entryOf(schema.type(type)?.fields, name) ?? {};
    // Each member of an interface can have an inverse of its own for an inherited edge.
    for (const owner of action === 'read' ? this.#familyOf(type) : []) {
      const edge = entryOf(schema.type(owner)?.fields, name);
      if (edge?.inverse) add(edge.type, edge.inverse);
    }

    for (const [owner, ownName] of [...views.values()]) {
      const own = entryOf(schema.type(owner)?.fields, ownName);
      if (!own || own.custom || (own.type === 'ID' && !own.isExternal)) continue;
      const { sharesStorageWith = [] } = schema.type(owner) ?? {};
      // Any member at the far end may show this edge in reverse.
      const farEnd = action === 'read' && own.reverse ? schema.membersOf(own.type) : [];
      for (const other of [owner, ...sharesStorageWith, ...farEnd]) {
        for (const [otherName, field] of Object.entries(schema.type(other)?.fields ?? {})) {
          // The members of an interface have the same predicates, but on nodes of their own.
          const isSibling = field.origin && field.origin === own.origin && otherName === ownName;
          const isOpposite = (field.predicate?.[0] === '~') !== (own.predicate?.[0] === '~');
          if (isSibling || (isOpposite && action !== 'read')) continue;
          if (predicateOf(other, otherName, field) !== predicateOf(owner, ownName, own)) continue;
          add(other, otherName);
          if (action === 'read' && field.inverse && !inverse) add(field.type, field.inverse);
        }
      }
    }
    return [...views.keys()];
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

/** With those that follow from the settings. */
export function flawsOf({ flaws, rules }: RuleBook, authenticates: boolean): Flaw[] {
  const first = authenticates ? undefined : rules.find(({ access }) => access && access !== 'nobody');
  const reason = 'it needs a verified caller, but the gateway verifies nobody, so it refuses everybody';
  return first ? [...flaws, { place: first.place, reason }] : flaws;
}
