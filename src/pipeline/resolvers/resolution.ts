import { AppError, entryOfAppError } from '../../base/app-error.ts';
import { toBytes } from '../../base/bytes.ts';
import { callerGone, type ErrorEntry, GatewayError } from '../../base/errors.ts';
import { mayHaveWritten } from '../../cache/footprint.ts';
import { skippedMessage } from '../../dgraph/errors/texts.ts';
import { withReading } from '../../graphql/judge.ts';
import { locationsOf } from '../../graphql/refusals.ts';
import type { FieldError } from '../../graphql/resolved/completion.ts';
import type { Result } from '../../graphql/result.ts';
import { entryOf } from '../../graphql/schema/model.ts';
import type { Selection } from '../../graphql/tree/tree.ts';
import { invitesRetry } from '../handlers/run.ts';
import { type Admitted, afterWrite, runResolver, type Setting } from './resolver-run.ts';

/** What one resolver, or one call to Dgraph, has come to. */
interface Step extends Pick<Result, 'errorType'> {
  errors: FieldError[];
  /** The failure behind Dgraph's entries. */
  error?: GatewayError;
  mayHaveWritten: boolean;
  /** Whether the rest of a mutation is skipped, as Dgraph does after a field of its own has failed. */
  stops?: boolean;
}

const NULL = 'null';

/** Runs an operation that has resolvers, and joins their answers and Dgraph's into one. */
export class Resolution {
  readonly roots: ReadonlyMap<Selection, Admitted>;
  readonly #setting: Setting;
  /** The JSON of each root field that has been answered. */
  readonly #answers = new Map<Selection, string>();

  constructor(admitted: ReadonlyMap<Selection, Admitted>, setting: Setting) {
    this.roots = admitted;
    this.#setting = setting;
  }

  async run(signal: AbortSignal | undefined): Promise<Result> {
    const { operation, call } = this.#setting;
    const { type, roots } = operation.reading.tree;
    for (const root of roots) if (root.name === '__typename') this.#answers.set(root, `"${root.parent}"`);
    const open = roots.filter((root) => !this.#answers.has(root));
    // A write runs to its end without its caller.
    const running = type === 'mutation' ? this.#inOrder(open) : this.#atOnce(open, signal);
    call.waitUntil(running);
    const steps = await running;
    if (type !== 'mutation' && signal?.aborted) throw callerGone();
    return this.#resultOf(steps);
  }

  #atOnce(roots: Selection[], signal: AbortSignal | undefined): Promise<Step[]> {
    const ofDgraph = roots.filter((root) => !this.roots.has(root));
    const groups = roots.flatMap((root) =>
      this.roots.has(root) ? [[root]] : root === ofDgraph[0] ? [ofDgraph] : [],
    );
    return Promise.all(groups.map((group) => this.#step(group, signal)));
  }

  /** Dgraph's fields that stand side by side go in one call, where it keeps their order. */
  async #inOrder(roots: Selection[]): Promise<Step[]> {
    const steps: Step[] = [];
    for (let start = 0, end = 1; start < roots.length; start = end++) {
      const isDgraphs = (at: number) => at < roots.length && !this.roots.has(roots[at] as Selection);
      while (isDgraphs(start) && isDgraphs(end)) end++;
      const group = roots.slice(start, end);
      const step = await this.#step(group);
      steps.push(step);
      // With a required field goes all of `data`, so no later write could show its result.
      if (!step.stops && !group.some((root) => this.#isLacking(root))) continue;
      const errors = roots.slice(end).map((root) => at(root, { message: skippedMessage(root.key) }));
      return [...steps, { errors, mayHaveWritten: false }];
    }
    return steps;
  }

  async #step(roots: Selection[], signal?: AbortSignal): Promise<Step> {
    const [first] = roots as [Selection];
    const admitted = this.roots.get(first);
    try {
      if (!admitted) return await this.#askDgraph(roots, signal);
      const { json, errors } = await runResolver(admitted, first, this.#setting);
      this.#answers.set(first, json);
      return { errors, mayHaveWritten: true };
    } catch (thrown) {
      const error = thrown instanceof AppError ? thrown : GatewayError.from(thrown);
      const { call, place } = this.#setting;
      if (!admitted) call.trace.record(GatewayError.from(error), place.span);
      const errors = roots.map((root) => at(root, error));
      return { errors, mayHaveWritten: error instanceof AppError || !invitesRetry(error), stops: !admitted };
    }
  }

  async #askDgraph(roots: Selection[], signal: AbortSignal | undefined): Promise<Step> {
    const { parts, operation, call, place, room } = this.#setting;
    const part = withReading(operation, operation.reading.only(roots));
    const result = await parts.execution.run(part, call, { parent: place.span, signal });
    const { data, errors: entries } = await room.parse(result).catch((thrown) => {
      throw part.type === 'mutation' ? afterWrite(GatewayError.from(thrown)) : thrown;
    });

    const errors: FieldError[] = [];
    const byKey = new Map(roots.map((root) => [root.key, root]));
    for (const entry of entries) {
      const root = byKey.get(String(entry.path?.[0]));
      if (root) errors.push({ error: entry, selection: root, path: entry.path });
      // Without data, it is the reason for every null. Otherwise nothing tells which field it is about.
      else if (!data) errors.push(...roots.map((each) => at(each, entry)));
      else errors.push({ error: entry, path: entry.path });
    }
    let stops = false;
    for (const root of roots) {
      const value = entryOf(data ?? undefined, root.key) ?? null;
      this.#answers.set(root, JSON.stringify(value));
      // A custom field may answer null. One of Dgraph's does so, with no error, when `@auth` denies it.
      stops ||= value === null && (!root.field.custom || entries.length > 0);
    }
    const { error, errorType } = result;
    return { errors, error, errorType, stops, mayHaveWritten: mayHaveWritten(result, part) };
  }

  #isLacking(root: Selection): boolean {
    return Boolean(root.field.isRequired) && (this.#answers.get(root) ?? NULL) === NULL;
  }

  #resultOf(steps: Step[]): Result {
    const { roots } = this.#setting.operation.reading.tree;
    const members = roots.map((root) => `"${root.key}":${this.#answers.get(root) ?? NULL}`);
    const errors = steps.flatMap((step) => step.errors);
    const causes = steps.flatMap((step) => [step.error, ...step.errors.map(({ error }) => error)]);
    const own = causes.filter(isGatewayError);
    return {
      data: toBytes(roots.some((root) => this.#isLacking(root)) ? NULL : `{${members}}`),
      errors: errors.map((each) => this.#entryOf(each)),
      error: own.find(({ isFailure }) => isFailure) ?? own[0],
      appError: causes.find((cause) => cause instanceof AppError),
      errorType: steps.find((step) => step.errorType)?.errorType,
      wroteNothing: !steps.some((step) => step.mayHaveWritten),
    };
  }

  #entryOf({ error, selection, path }: FieldError): ErrorEntry {
    const { operation, call } = this.#setting;
    const { id } = call.trace;
    const { message, locations, extensions } =
      error instanceof AppError
        ? entryOfAppError(error, id)
        : isGatewayError(error)
          ? error.toEntry(id)
          : error;
    // Those of a thrown error are in a handler's document, which the caller has never seen.
    const inDocument = (error instanceof Error ? undefined : locations) ?? locationsOf(selection?.node);
    return { message, locations: operation.sources && inDocument, path, extensions };
  }
}

const isGatewayError = (error: unknown) => error instanceof GatewayError;

const at = (root: Selection, error: FieldError['error']): FieldError => ({
  error,
  selection: root,
  path: [root.key],
});
