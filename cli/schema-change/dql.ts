import type { StoredType } from './layout.ts';

/** Some nodes, as the root function and the filter of a DQL block choose them. */
export interface Nodes {
  root: string;
  filter?: string | undefined;
}

/** Whether DQL can spell it. It has no escapes for what stands between angle brackets. */
export const isSpellable = (name: string) => /^[^\s\p{Cc}<>"{}|^`\\]+$/u.test(name);

export function bracketed(predicate: string): string {
  if (!isSpellable(predicate))
    throw new Error(`Dgraph can't have the predicate ${JSON.stringify(predicate)}.`);
  return `<${predicate}>`;
}

export const isOfType = ({ storedName }: StoredType) => `type(${JSON.stringify(storedName)})`;

export const isOfAny = (types: StoredType[]) => `(${types.map(isOfType).join(' or ')})`;

export const nodesOf = (type: StoredType): Nodes => ({ root: isOfType(type) });

export function where({ root, filter }: Nodes, condition: string | undefined): Nodes {
  return { root, filter: filter && condition ? `${filter} and ${condition}` : (filter ?? condition) };
}

export function block(name: string, { root, filter }: Nodes, paging = ''): string {
  return `${name}(func: ${root}${paging})${filter ? ` @filter(${filter})` : ''}`;
}

/** To paste into `/mutate`. The statements call the nodes `uid(nodes)`. */
export function upsert(nodes: Nodes, action: 'set' | 'delete', ...statements: string[]): string {
  return [
    'upsert {',
    `  query { nodes as ${block('var', nodes)} }`,
    `  mutation { ${action} {`,
    ...statements.map((statement) => `    ${statement}`),
    '  } }',
    '}',
  ].join('\n');
}
