import { type ASTNode, type DirectiveNode, type ExecutableDefinitionNode, Kind, print, visit } from 'graphql';
import { parseDocument } from '../../../src/internal.ts';

/** The values that a spread gives a fragment with Relay's `@arguments`, as text. */
export type Arguments = Record<string, string>;

const directiveNamed = (wanted: string, directives: readonly DirectiveNode[] = []) =>
  directives.find(({ name }) => name.value === wanted);

/**
 * Does to one definition what Relay's compiler does: it puts the `given` values in place of a fragment's own
 * variables, and removes the directives about them. `nameFor` names the copy of each fragment that is spread here.
 * The lines stay where they were.
 */
export function withArguments(
  text: string,
  given: Arguments,
  nameFor: (fragment: string, given: Arguments) => string,
): string {
  const [definition] = parseDocument(text).definitions as [ExecutableDefinitionNode];
  const declarations = directiveNamed('argumentDefinitions', definition.directives);
  const values = new Map(
    declarations?.arguments?.map(({ name, value }) => {
      const fields = value.kind === Kind.OBJECT ? value.fields : [];
      const byDefault = fields.find((field) => field.name.value === 'defaultValue')?.value;
      return [name.value, given[name.value] ?? (byDefault ? print(byDefault) : 'null')];
    }),
  );
  const filledIn = (value: ASTNode) =>
    print(value).replace(/\$(\w+)/g, (whole, name) => values.get(name) ?? whole);

  const edits: [node: ASTNode, by: string][] = [];
  visit(definition, {
    Directive(node) {
      if (node !== declarations && node.name.value !== 'arguments') return;
      edits.push([node, '']);
      return false;
    },
    FragmentSpread({ name, directives }) {
      const passed = directiveNamed('arguments', directives)?.arguments ?? [];
      edits.push([
        name,
        nameFor(
          name.value,
          Object.fromEntries(passed.map((each) => [each.name.value, filledIn(each.value)])),
        ),
      ]);
    },
    Variable: (node) => void edits.push([node, filledIn(node)]),
  });
  return edits.reduceRight((edited, [{ loc }, by]) => {
    const lineBreaks = edited.slice(loc?.start, loc?.end).replace(/[^\n]/g, '');
    return edited.slice(0, loc?.start) + by.replaceAll('\n', ' ') + lineBreaks + edited.slice(loc?.end);
  }, text);
}
