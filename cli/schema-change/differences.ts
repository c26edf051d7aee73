import { type ConstDirectiveNode, type FieldDefinitionNode, Kind } from 'graphql';
import { argumentOf, type FieldModel, nameIn, type TypeModel, typeText } from '../../src/internal.ts';
import type { InputSchema } from '../check/input-schema.ts';
import { canonical, entry, tokensOf } from './canonical.ts';

/** The model says what these mean, whichever way they are written. */
const IN_MODEL = /^(dgraph|extends|generate|hasInverse|id|search|secret|withSubscription)$/;

/** One thing that can be said of a type or a field. A directive's arguments may hold a key, so they are not shown. */
interface Aspect {
  value: string;
  isShown: boolean;
}

interface Part {
  type: string;
  isInherited?: boolean;
  aspects: Map<string, Aspect>;
}

export interface Difference {
  type: string;
  sentence: string;
}

/** Each change of meaning in the definitions. Layout, comments, descriptions and order are none. */
export function differencesBetween(before: InputSchema, after: InputSchema): Difference[] {
  const [old, current] = [partsOf(before), partsOf(after)];
  return [...new Set([...current.keys(), ...old.keys()])].flatMap((place) => {
    const [was, is] = [old.get(place), current.get(place)];
    const { type } = (is ?? was) as Part;
    const goesWithType = place !== type && !(old.has(type) && current.has(type));
    if (goesWithType || [was, is].every((part) => !part || part.isInherited)) return [];
    if (!was || !is) return { type, sentence: `${place} is ${is ? 'added' : 'removed'}.` };
    return [...new Set([...is.aspects.keys(), ...was.aspects.keys()])].flatMap((name) => {
      const change = describe(name, was.aspects.get(name), is.aspects.get(name));
      return change ? { type, sentence: `${place}: ${change}.` } : [];
    });
  });
}

function describe(name: string, was: Aspect | undefined, is: Aspect | undefined): string | undefined {
  if (was?.value === is?.value) return undefined;
  if (was && is) return is.isShown ? `${name} changes from ${was.value} to ${is.value}` : `${name} changes`;
  const { value, isShown } = (is ?? was) as Aspect;
  return `${name}${isShown ? ` (${value})` : ''} is ${is ? 'added' : 'removed'}`;
}

function partsOf(schema: InputSchema): Map<string, Part> {
  const parts = new Map<string, Part>();
  for (const [type, model] of Object.entries(schema.model.types)) {
    const own = schema.familyOf(type).filter(({ name }) => name.value === type);
    const directives = own.flatMap((definition) => definition.directives ?? []);
    parts.set(type, { type, aspects: aspectsOf(ofType(type, model), directives) });
    for (const name of Object.keys(model.takes ?? model.fields)) {
      const definition = schema.definitionOf(type, name) as FieldDefinitionNode;
      const field = model.fields[name];
      const facts = { 'the type': typeText(definition.type), ...(field && ofField(type, definition, field)) };
      const aspects = aspectsOf(facts, definition.directives ?? []);
      parts.set(`${type}.${name}`, { type, isInherited: field?.origin !== undefined, aspects });
    }
  }
  return parts;
}

/** By name: a text to show, or whether it holds. */
type Facts = Record<string, string | boolean | undefined>;

function ofType(name: string, type: TypeModel): Facts {
  const each = (label: string, names: string[] = []) =>
    Object.fromEntries(names.map((item) => [`${label} ${item}`, true]));
  return {
    'the kind': type.kind,
    'the stored name': type.storedName ?? name,
    ...each('the interface', type.interfaces),
    ...each('the member', type.kind === 'union' ? type.members : []),
    ...each('the value', type.values),
    '@generate': type.withheld && `no ${type.withheld.toSorted().join(', ')}`,
    '@secret': type.passwordField && `${type.passwordField} in ${type.passwordPredicate}`,
    '@extends': type.isExtension,
    'the subscription': type.isSubscribed,
  };
}

function ofField(type: string, definition: FieldDefinitionNode, field: FieldModel): Facts {
  const listed = argumentOf(definition, 'search', 'by');
  const texts = listed?.kind === Kind.LIST ? listed.values.map((value) => nameIn(value) ?? '') : [];
  const options = texts.filter((text) => text.includes('(')).map(tokensOf);
  const given = (definition.arguments ?? []).map(({ name, type: takes, defaultValue }) => [
    `the argument ${name.value}`,
    typeText(takes) + (defaultValue ? ` = ${canonical('', defaultValue)}` : ''),
  ]);
  const usual = `${field.origin ?? type}.${definition.name.value}`;
  return {
    'the predicate': field.type === 'ID' && !field.isExternal ? undefined : (field.predicate ?? usual),
    'the index': field.indexes && [...field.indexes, ...options.sort()].join(', '),
    '@id': field.isKey,
    '@id(interface: true)': field.isKeyOfInterface,
    'the inverse': field.inverse,
    'the subscription': field.isSubscribed,
    ...Object.fromEntries(given),
  };
}

function aspectsOf(facts: Facts, directives: readonly ConstDirectiveNode[]): Map<string, Aspect> {
  const aspects = new Map<string, Aspect>();
  for (const [name, fact] of Object.entries(facts))
    if (fact) aspects.set(name, { value: String(fact), isShown: fact !== true });
  for (const { name, arguments: given = [] } of directives.filter(({ name }) => !IN_MODEL.test(name.value))) {
    const entries = given.map(
      (argument) => [argument.name.value, entry(argument.name.value, argument.value)] as const,
    );
    if (name.value === 'auth')
      for (const [action, value] of entries)
        aspects.set(`the @auth rule for ${action}`, { value, isShown: false });
    else aspects.set(`@${name.value}`, { value: entries.sort().join(), isShown: false });
  }
  return aspects;
}
