import {
  type GraphQLInputType,
  type GraphQLSchema,
  getNamedType,
  isInputObjectType,
  Kind,
  parse,
  visit,
} from 'graphql';

/** The directives for schemas that Dgraph declares and `sdl` never uses, and likewise their arguments and inputs. */
export function unusedDirectives(served: GraphQLSchema, sdl: string): string[] {
  const used = new Set<string>();
  const path: string[] = [];
  const step = {
    enter({ kind, name }: { kind: Kind; name: { value: string } }) {
      path.push(kind === Kind.DIRECTIVE ? `@${name.value}` : name.value);
      used.add(path.join('.'));
    },
    leave: () => void path.pop(),
  };
  visit(parse(sdl), { Directive: step, Argument: step, ObjectField: step });

  const inputsOf = (type: GraphQLInputType) => {
    const named = getNamedType(type);
    // Every rule of @auth has the same grammar.
    return isInputObjectType(named) && named.name !== 'AuthRule' ? Object.keys(named.getFields()) : [];
  };
  return served
    .getDirectives()
    .filter(({ locations }) =>
      locations.some((location) => location === 'OBJECT' || location === 'FIELD_DEFINITION'),
    )
    .flatMap(({ name, args }) => [
      `@${name}`,
      ...args.flatMap((arg) => {
        const argument = `@${name}.${arg.name}`;
        return [argument, ...inputsOf(arg.type).map((input) => `${argument}.${input}`)];
      }),
    ])
    .filter((name) => !used.has(name));
}
