import { randomHex } from '../base/random.ts';

export type Attributes = Record<string, string | number | boolean | string[] | undefined>;

/** A span as plain data, with times in epoch milliseconds. Most are never sent, so they start out bare. */
export class Span {
  id = randomHex(8);
  readonly op: string;
  readonly parentId: string | undefined;
  readonly start: number;
  readonly attributes: Attributes = {};
  parent: Span | undefined;
  name: string;
  end: number | undefined;
  /** A Sentry span status other than `ok`. */
  errorStatus: string | undefined;
  /** The text of its error. That may quote a caller's data, so only the local inbox gets it. */
  message: string | undefined;
  readonly #onEnd: (span: Span) => void;
  #deferred: (() => void)[] | undefined;

  constructor(
    op: string,
    name: string,
    parentId: string | undefined,
    onEnd: (span: Span) => void,
    start: number,
  ) {
    this.op = op;
    this.name = name;
    this.parentId = parentId;
    this.start = start;
    this.#onEnd = onEnd;
  }

  child(op: string, name: string, start = Date.now()): Span {
    const child = new Span(op, name, this.id, this.#onEnd, start);
    child.parent = this;
    return child;
  }

  set(attributes: Attributes): this {
    Object.assign(this.attributes, attributes);
    return this;
  }

  /** Records an error's code. Only a span with an error status counts against the service in Sentry. */
  mark(code: string, errorStatus?: string): this {
    this.attributes['error.type'] = code;
    this.errorStatus ??= errorStatus;
    return this;
  }

  /** Leaves work that only fills the span until it is about to be sent. The work may add children. */
  defer(work: () => void): this {
    this.#deferred ??= [];
    this.#deferred.push(work);
    return this;
  }

  runDeferred(): void {
    for (const work of this.#deferred ?? []) work();
    this.#deferred = undefined;
  }

  finish(end = Date.now()): void {
    if (this.end !== undefined) return;
    this.end = end;
    this.#onEnd(this);
  }
}
