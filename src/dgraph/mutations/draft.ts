import { quoted } from '../../base/errors.ts';
import { TYPE_PREDICATE } from '../../graphql/reading/predicates.ts';
import { type Literal, literalByKind, literalOf } from './literals.ts';
import { MutationMistake, type Statement, type Statements, statementsOf } from './statements.ts';
import type { Storage } from './storage.ts';

export interface Quad extends Statement {
  literal?: Literal;
}

/** A mutation whose values fit their fields. Whether it keeps the stored data whole is not yet known. */
export interface Draft extends Statements {
  set: Quad[];
  delete: Quad[];
}

export function draftOf(mutation: unknown, storage: Storage): Draft {
  const isVector = (key: string) => storage.fieldsIn(key).some(({ isEmbedding }) => isEmbedding);
  const statements = statementsOf(mutation, isVector);
  const toQuad = (statement: Statement, use: 'store' | 'remove'): Quad => {
    const { predicate, key, value, target } = statement;
    const [field] = storage.fieldsIn(predicate);
    if (target && (predicate === TYPE_PREDICATE || (field && !storage.schema.isEdge(field))))
      throw new MutationMistake(`${quoted(key)} takes a value, and not a node`);
    return value === undefined ? statement : { ...statement, literal: literalOf(statement, storage, use) };
  };
  return {
    ...statements,
    set: statements.set.map((statement) => toQuad(statement, 'store')),
    delete: statements.delete.map((statement) => toQuad(statement, 'remove')),
  };
}

/** As N-Quads, because in JSON Dgraph changes a text that looks like one of its variables, or like a vector. */
export function printDraft({ set, delete: remove, erased }: Draft): string {
  const erasures = [...erased].map((node) => `<${node}> * * .`);
  const blocks = Object.entries({ delete: [...erasures, ...remove.map(printQuad)], set: set.map(printQuad) });
  const filled = blocks.filter(([, lines]) => lines.length > 0);
  return `{ ${filled.map(([verb, lines]) => `${verb} {\n${lines.join('\n')}\n}`).join(' ')} }`;
}

/** Its predicates, without values and ids. */
export function maskDraft({ set, delete: remove, erased }: Draft): string {
  const keysOf = (quads: Quad[]) => [...new Set(quads.map(({ key }) => `<${key}>`))];
  const blocks = Object.entries({
    delete: [...(erased.size ? '*' : ''), ...keysOf(remove)],
    set: keysOf(set),
  });
  return blocks.flatMap(([verb, keys]) => (keys.length > 0 ? `${verb} { ${keys.join(' ')} }` : [])).join(' ');
}

function printQuad({ subject, key, target, literal, facets }: Quad): string {
  const value = literal ? `${JSON.stringify(literal.text)}^^<${literal.type}>` : '*';
  const printedFacets = facets.length > 0 ? ` (${facets.map(printFacet).join(', ')})` : '';
  return `<${subject}> <${key}> ${target ? `<${target}>` : value}${printedFacets} .`;
}

function printFacet([name, value]: Statement['facets'][number]): string {
  const { text, type } = literalByKind(value);
  return `${name}=${type === 'xs:string' ? JSON.stringify(text) : text}`;
}
