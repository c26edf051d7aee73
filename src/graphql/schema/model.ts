/**
 * What the gateway keeps of Dgraph's input schema. It is plain JSON, so that isolates can share it, and holds
 * only names and the defaults of updates: the schema's text has keys, secrets and URLs in it.
 */
export interface SchemaModel extends SchemaHeaders {
  /** With `Query` and `Mutation`, which hold the custom root fields. */
  types: Record<string, TypeModel>;
  /** The object types that `@dgraph` stores in one place: a predicate, or `type` and a name. */
  sharers?: Record<string, string[]>;
  /** Whether Dgraph refuses every request that has no valid token. */
  isClosedByDefault?: boolean;
  /** The indexes and directives that this gateway doesn't know, which may add to the API. */
  novelties?: string[];
}

/** What Dgraph reads from a request's headers for this schema. Their names are in lower case. */
export interface SchemaHeaders {
  /** The one that `Dgraph.Authorization` names. */
  tokenHeader?: string;
  /** The claim of that token whose members Dgraph lays over the others. */
  claimsNamespace?: string;
  /** Those that `@custom` fields pass on to their resolvers. */
  resolverHeaders?: string[];
}

export type AuthRuleName = 'query' | 'password' | 'add' | 'update' | 'delete';

export interface TypeModel {
  kind: 'object' | 'interface' | 'union' | 'enum' | 'input';
  /** Inherited fields included. */
  fields: Record<string, FieldModel>;
  /** The object types of an interface or union. */
  members?: string[];
  /** The interfaces of an object type. */
  interfaces?: string[];
  /** Its name in `dgraph.type`, if `@dgraph` gives it another. */
  storedName?: string;
  /** An enum's values. */
  values?: string[];
  /** An input's fields, each with its type as GraphQL spells it. */
  takes?: Record<string, string>;
  /** Its `@auth` rules, with those of its interfaces. Dgraph applies only the rules of object types. */
  authRules?: Partial<Record<AuthRuleName, AuthRuleModel>>;
  /** The operations that `@generate` switches off. */
  withheld?: string[];
  /** The entries of `sharers` that list it. */
  sharedPlaces?: string[];
  /** The input field that `@secret` adds. */
  passwordField?: string;
  passwordPredicate?: string;
  isRemote?: boolean;
  isSubscribed?: boolean;
  /** Whether it extends the type of another federated service. */
  isExtension?: boolean;
  /** Whether it has `@key`, which makes Dgraph serve `_entities` and `_service`. */
  isEntity?: boolean;
  /** Whether `@lambdaOnMutate` runs the application's code after a write. */
  hasWebhook?: boolean;
}

export interface AuthRuleModel {
  /** The other types that the rule looks at. Absent when it only tests claims. */
  reads?: string[];
  /** The predicates that it looks at. */
  predicates?: string[];
  usesClaims?: boolean;
}

export interface FieldModel {
  /** The named type, without its list and `!`. */
  type: string;
  isList?: boolean;
  isRequired?: boolean;
  hasRequiredItems?: boolean;
  /** The arguments that it declares, each with its type as GraphQL spells it. */
  takes?: Record<string, string>;
  /** Those that `@search` and `@id` give it, in Dgraph's order. */
  indexes?: string[];
  /** Whether it has `@id`. */
  isKey?: boolean;
  /** Whether that key is unique among all the members of its interface. */
  isKeyOfInterface?: boolean;
  isEmbedding?: boolean;
  /** Its `@default`: whether it has one for an add, and the value of that for an update. */
  defaults?: { add?: boolean; update?: string };
  /** Whether it has `@external`, which makes an ID an ordinary string. */
  isExternal?: boolean;
  /** Whether it is external, and neither its type's key nor provided, so that Dgraph doesn't store it. */
  isForeign?: boolean;
  /** Whether a custom query is a subscription too. */
  isSubscribed?: boolean;
  /** What resolves it, if Dgraph doesn't read it from a predicate. */
  custom?: 'http' | 'lambda' | 'dql';
  /** The predicates that its DQL names. */
  dqlPredicates?: string[];
  /** The field of `type` that Dgraph keeps in step with this one. */
  inverse?: string;
  /** The field of `type` that reads the same predicate in the other direction. */
  reverse?: string;
  /** The interface that declares it. */
  origin?: string;
  /** Set only where it is not `Type.field`, with the name of the origin as `Type`. */
  predicate?: string;
}

/** To Dgraph's ACL, it stands for all the others. */
export const EVERY_PREDICATE = 'dgraph.all';

/** A lookup that a caller's name, such as `constructor`, can't lead astray. */
export function entryOf<Value>(record: Record<string, Value> | undefined, name: string): Value | undefined {
  return record?.[name] !== undefined && Object.hasOwn(record, name) ? record[name] : undefined;
}

export function namesOf({ fields }: TypeModel, holds: (field: FieldModel) => unknown): string[] {
  return Object.keys(fields).filter((name) => holds(fields[name] as FieldModel));
}

/** Where a field's values are stored. A reverse edge and a language are views of that same predicate. */
export function predicateOf(type: string, name: string, { predicate, origin = type }: FieldModel): string {
  return predicate?.replace(/^~|@.*/g, '') ?? `${origin}.${name}`;
}
