import type { Action, Nodes, RuleBook } from '../../../src/internal.ts';
import type { InputSchema } from '../input-schema.ts';
import type { Needs } from '../needs.ts';
import type { Caller } from './caller.ts';
import type { ExposureTable, FieldTable } from './table.ts';

const ON_FIELDS = ['read', 'add', 'update'] as const;

/** What the gateway's rules leave to a caller. */
export class Gate {
  readonly #caller: Caller;
  readonly #book: RuleBook | undefined;

  constructor(caller: Caller, book?: RuleBook) {
    this.#caller = caller;
    this.#book = book;
  }

  meets({ needsCaller, needsCode }: Needs): boolean {
    const { isVerified, passesCode } = this.#caller;
    return (isVerified || !needsCaller) && (passesCode || !needsCode);
  }

  /** With a `name`, the rules of that field and of its type. */
  admits(action: Action, type: string, name?: string): boolean {
    return !this.#closes(action, type) && !(name && this.#closes(action, type, name));
  }

  admitsCall(root: string, name: string): boolean {
    return root === 'Mutation' ? this.admits('update', root, name) : this.admits('read', 'Query', name);
  }

  admitsWrite({ type, action, under }: Nodes): boolean {
    if (action === 'link') return true;
    const isReached = under
      ? this.admits('add', under.owner, under.name) || this.admits('update', under.owner, under.name)
      : true;
    return isReached && this.admits(action, type);
  }

  /** The fields that are narrower than their type. */
  fieldsOf(schema: InputSchema, types: ExposureTable): FieldTable | undefined {
    const rows = Object.entries(types).flatMap(([type, row]) => {
      const { fields = {}, passwordField = [] } = schema.api.type(type) ?? {};
      return Object.keys(fields)
        .concat(passwordField)
        .flatMap((name) => {
          const closed = ON_FIELDS.filter((action) => this.#closes(action, type, name));
          const cells = ON_FIELDS.map((action) => [action, closed.includes(action) ? 'no' : row[action]]);
          return closed.length > 0 ? [[`${type}.${name}`, Object.fromEntries(cells)]] : [];
        });
    });
    return rows.length > 0 ? Object.fromEntries(rows) : undefined;
  }

  #closes(action: Action, type: string, name?: string): boolean {
    return (this.#book?.rulesOn(action, type, name) ?? []).some(
      ({ access }) =>
        access === 'nobody' || !this.meets({ needsCaller: true, needsCode: access !== 'authenticated' }),
    );
  }
}
