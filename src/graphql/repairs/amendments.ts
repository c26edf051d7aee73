import { isRecord } from '../../base/json.ts';
import type { Edits } from '../document/rewriting.ts';
import type { Input } from '../reading/effects.ts';
import type { Write } from '../reading/writes.ts';
import { invalid } from '../refusals.ts';

/** The value of an enum, which a document has without quotes. */
export class Word {
  readonly #word: string;

  constructor(word: string) {
    this.#word = word;
  }

  toJSON(): string {
    return this.#word;
  }
}

/** Changes the objects of an input, whether the document has them or a variable. */
export class Amendments {
  readonly #edits: Edits;
  readonly #inVariables = new Map<object, Input>();

  constructor(edits: Edits) {
    this.#edits = edits;
  }

  /** Gives an object these fields. One that is undefined is taken out. */
  amend(write: Write, input: Input, fields: Input): void {
    const literal = write.literals.get(input);
    if (literal) {
      for (const field of literal.fields)
        if (Object.hasOwn(fields, field.name.value)) this.#edits.removed.add(field);
      const text = spellFields(fields);
      if (text) this.#edits.inserted.set(literal, text);
      return;
    }
    // One variable can stand in several places, which may need different things.
    const earlier = this.#inVariables.get(input);
    if (earlier && JSON.stringify(earlier) !== JSON.stringify(fields)) {
      const { node } = write.selection;
      const reason =
        'a variable is used again for another change to a type that has a @default. Give each its own';
      throw invalid(`In ${node.name.value}, ${reason}.`, node);
    }
    this.#inVariables.set(input, fields);
  }

  /** The caller's own objects stay as they are, since the operation may be checked a second time. */
  applyTo(variables: Input | undefined): Input | undefined {
    const isAmended = this.#inVariables.values().some((fields) => Object.keys(fields).length > 0);
    return isAmended ? (this.#copy(variables) as Input) : variables;
  }

  #copy(value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => this.#copy(item));
    if (!isRecord(value)) return value;
    const entries = Object.entries(value).map(([name, item]) => [name, this.#copy(item)]);
    return { ...Object.fromEntries(entries), ...this.#inVariables.get(value) };
  }
}

function spellFields(fields: Input): string {
  const spell = (value: unknown) =>
    value instanceof Word
      ? value.toJSON()
      : isRecord(value)
        ? `{${spellFields(value)}}`
        : JSON.stringify(value);
  return Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}:${spell(value)}`)
    .join(' ');
}
