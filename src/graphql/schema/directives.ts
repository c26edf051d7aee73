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

/** Dgraph takes a name with or without quotes. */
export function nameIn(value: ConstValueNode | undefined): string | undefined {
  return value?.kind === Kind.STRING || value?.kind === Kind.ENUM ? value.value : undefined;
}
