import { GatewayError, resultUnavailable } from '../../base/errors.ts';
import type { Call } from '../../call.ts';
import type { Identity } from '../../config/identity.ts';
import type { Resolver } from '../../config/resolver.ts';
import type { Input } from '../../graphql/api/types.ts';
import { withReading } from '../../graphql/judge.ts';
import type { Operation } from '../../graphql/operation.ts';
import type { Reading } from '../../graphql/reading/reading.ts';
import { Completion, type FieldError } from '../../graphql/resolved/completion.ts';
import { References } from '../../graphql/resolved/references.ts';
import type { Room } from '../../graphql/resolved/room.ts';
import type { Selection } from '../../graphql/tree/tree.ts';
import { outsideHandler } from '../../tracing/running.ts';
import type { Span } from '../../tracing/span.ts';
import { recordAppError, runHandler } from '../handlers/handlers.ts';
import { errorOf, type HandlerParts } from '../handlers/run.ts';
import type { Place } from '../prepare.ts';

/** A resolver that its caller may call, with its checked input. */
export interface Admitted {
  resolver: Resolver;
  caller: Identity | undefined;
  input: Input;
}

/** What the resolvers of one operation share. */
export interface Setting {
  parts: HandlerParts;
  operation: Operation;
  call: Call;
  place: Place;
  room: Room;
}

const READ_ONLY = 'The resolver of a Query field tried to write. Move the field to Mutation.';

/** Runs one resolver under its span, and answers its field. It throws what makes the whole field null. */
export function runResolver(
  { resolver, caller, input }: Admitted,
  selection: Selection,
  setting: Setting,
): Promise<{ json: string; errors: FieldError[] }> {
  const { parts, operation, call, place } = setting;
  const isWrite = operation.type === 'mutation';
  const terms = {
    name: resolver.field,
    parent: place.span,
    whyReadOnly: isWrite ? undefined : READ_ONLY,
    isTokenless: place.outer?.isTokenless,
    depth: (place.outer?.depth ?? 0) + 1,
    tracesFetch: place.outer?.tracesFetch,
  };
  return runHandler(parts, call, terms, async (tools, span) => {
    const value = await resolver.handler({ ...tools, input, caller, request: call.request });
    const answer = await outsideHandler(() => complete(value, selection, span, setting)).catch((thrown) => {
      throw isWrite && thrown instanceof GatewayError ? afterWrite(thrown) : thrown;
    });

    const told = new Map<FieldError['error'], FieldError['error']>();
    for (const { error } of answer.errors) {
      if (told.has(error) || !(error instanceof Error)) continue;
      const isLost = isWrite && error instanceof GatewayError && error.code === 'NOT_FOUND';
      const shown = isLost ? afterWrite(error) : error;
      told.set(error, shown);
      if (shown instanceof GatewayError) call.trace.record(shown, span);
      else recordAppError(shown, call.trace, span);
    }
    for (const each of answer.errors) each.error = told.get(each.error) ?? each.error;
    return answer;
  });
}

async function complete(value: unknown, selection: Selection, span: Span, setting: Setting) {
  const {
    room,
    operation: { reading },
  } = setting;
  const references = new References(reading);
  let completion = new Completion(reading.schema, references, false, room.answered);
  let json = completion.of(value, selection);
  if (references.areNamed) {
    await references.read((lookups) => read(lookups, span, setting));
    completion = new Completion(reading.schema, references, true, room.answered);
    json = completion.of(value, selection);
  }
  room.answered = completion.size;
  return { json, errors: completion.errors };
}

/** With the caller's own token, so that `@auth` holds. The selection was judged with the operation. */
async function read(reading: Reading, parent: Span, { parts, operation, call, room }: Setting) {
  const lookup = { ...withReading(operation, reading), label: `references of ${parent.name}` };
  const result = await parts.execution.run(lookup, call, { parent });
  const { data, errors } = await room.parse(result);
  // An error that is not inside a node is about the whole read.
  const whole = errors.filter(({ path = [] }) => path.length < 2);
  if (!data || whole.length > 0) throw errorOf({ ...result, errors: whole });
  return { data, errors };
}

/** What a failure to read a field's result becomes once the field has written. */
export function afterWrite({ code, message, details }: GatewayError): GatewayError {
  // Dgraph's refusal may quote the caller's values.
  return resultUnavailable(
    details.diagnosis ?? (code === 'BAD_INPUT' ? 'Dgraph refused the selection.' : message),
  );
}
