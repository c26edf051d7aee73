import { type ConstDirectiveNode, type ConstValueNode, Kind } from 'graphql';

export interface WithDirectives {
  directives?: readonly ConstDirectiveNode[] | undefined;
}

export function directiveOf({ directives }: WithDirectives, name: string): ConstDirectiveNode | undefined {
  return directives?.find((directive) => directive.name.value === name);
}

export function argumentOf(
  node: WithDirectives,
  directive: string,
  name: string,
): ConstValueNode | undefined {
  return directiveOf(node, directive)?.arguments?.find((argument) => argument.name.value === name)?.value;
}

export function entryIn(object: ConstValueNode | undefined, name: string): ConstValueNode | undefined {
  return object?.kind === Kind.OBJECT
    ? object.fields.find((field) => field.name.value === name)?.value
    : undefined;
}

/** Dgraph takes a name or a value with or without quotes. */
export function nameIn(value: ConstValueNode | undefined): string | undefined {
  return value && 'value' in value ? String(value.value) : undefined;
}
