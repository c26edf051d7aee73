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

/** A request's text, in N-Quads: in JSON, Dgraph changes a text that looks like one of its variables, or like a vector. */
export interface Block {
  body: string;
  /** Its predicates, without values and ids. */
  masked: string;
}

export const deletesOf = ({ delete: quads, erased }: Draft) => blockOf('delete', quads, [...erased]);

export const setsOf = ({ set }: Draft) => blockOf('set', set, []);

function blockOf(verb: string, quads: Quad[], erased: string[]): Block | undefined {
  const lines = [...erased.map((node) => `<${node}> * * .`), ...quads.map(printQuad)];
  if (lines.length === 0) return undefined;
  const keys = new Set([...erased.map(() => '*'), ...quads.map(({ key }) => `<${key}>`)]);
  return { body: `{ ${verb} {\n${lines.join('\n')}\n} }`, masked: `${verb} { ${[...keys].join(' ')} }` };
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
