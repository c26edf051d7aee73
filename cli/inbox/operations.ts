import { weighFindings } from './evidence.ts';
import { rankFindings } from './findings.ts';
import { errorTypeOf, findHandlerRun, type HandlerRun, JOB_OPS, tellingCall } from './handlers.ts';
import { type Mark, markOf } from './marks.ts';
import type { Failure, Finding, Span } from './model.ts';
import { rootFieldsIn } from './query.ts';
import { durationOf, lineageOf, type Row } from './waterfall.ts';

const OPERATION_OPS = ['http.server', 'websocket.server', 'graphql', ...JOB_OPS];
const CALL_OP = /^db\.(graphql|dql)\.(?!abort)/;

/** One thing that the gateway was asked for: a request, an entry of a batch, an operation on a socket, or a job. */
export interface Operation {
  name: string;
  row: Row;
  duration: number;
  /** Its own span and all below it. */
  spans: Span[];
  handler?: HandlerRun;
  /** Its attempts to call Dgraph, and the one that explains it. Without a handler, that is the last. */
  calls: Span[];
  call?: Span;
  rootFields: string[];
  /** Those that the call's figures bear out, the likeliest cause first. */
  findings: Finding[];
  /** The others, which could matter with more data. */
  latentFindings: Finding[];
  /** With `?` for every literal. */
  document?: string;
  mark?: Mark;
  code?: string;
  droppedHeaders: string[];
  /** The text of its error, which is Dgraph's own if Dgraph gave one. */
  message?: string;
  /** What Sentry gets for its failure. */
  event?: Failure;
}

export function findOperations(rows: Row[], failures: Failure[]): Operation[] {
  const isOperation = ({ span }: Row) => span.tier === 'gateway' && OPERATION_OPS.includes(span.op);
  const groups = Map.groupBy(rows, (row) => lineageOf(row).find(isOperation));
  // A batch only holds operations, and so does the span of an app that mounts the gateway.
  const holders = new Set(
    [...groups.keys()].map((row) => row?.parent && lineageOf(row.parent).find(isOperation)),
  );
  return [...groups].flatMap(([row, members]) =>
    // A handler may call another gateway.
    row && (!holders.has(row) || members.some(({ span }) => span.op === 'handler'))
      ? [
          toOperation(
            row,
            members.map(({ span }) => span),
            failures,
          ),
        ]
      : [],
  );
}

function toOperation(row: Row, spans: Span[], failures: Failure[]): Operation {
  const { span } = row;
  const calls = spans.filter(({ op }) => CALL_OP.test(op));
  const handler = findHandlerRun(span, spans);
  // What a handler throws is the outcome, whatever it has caught before.
  const thrown = errorTypeOf(handler?.span);
  const call = handler ? tellingCall(calls, handler, thrown ?? errorTypeOf(span)) : calls.at(-1);
  const fields = spans.filter(({ op, parentId }) => op === 'db.dgraph.field' && parentId === call?.id);
  const rootFields = [...new Set(fields.map(({ name }) => name))];
  const resolved = spans
    .filter(({ op, parentId }) => op === 'handler' && parentId === span.id)
    .map(({ name }) => name.replace(/^\w+\./, ''));
  const { evident, latent } = weighFindings(call);
  const findings = rankFindings(evident);

  const sources = handler ? [call, handler.span, span] : [span, call];
  const read = (key: string) =>
    sources.map((each) => each?.attributes[key]).find((text) => text !== undefined);
  const type = handler ? (thrown ?? errorTypeOf(span)) : read('error.type');
  const events = failures.filter(({ spanId }) => spans.some(({ id }) => id === spanId));
  // The entries of a batch share one event for each code. Some events, as for a rule without effect, fail no request.
  const event = type ? [...events, ...failures].find((each) => codeOf(each) === type) : events[0];
  const code = type ?? (event && codeOf(event));
  let mark: Mark | undefined;
  // A job has no caller whose mistake it could be.
  if (code) mark = JOB_OPS.includes(span.op) ? 'failed' : markOf(code);
  else if (event || span.failed) mark = 'failed';
  else if (findings.some(({ kind }) => kind === 'denied')) mark = 'denied';
  else if (findings.some(({ kind }) => kind === 'null_without_rule')) mark = 'not written';

  return {
    name: handler && !handler.field ? span.name : nameOf(span, handler ? [...new Set(resolved)] : rootFields),
    row,
    duration: durationOf(span),
    spans,
    handler,
    calls,
    call,
    rootFields,
    findings,
    latentFindings: rankFindings(latent),
    document: documentOf(
      call,
      handler
        ? spans.findLast((each) => each.op === 'handler.graphql' && code && errorTypeOf(each) === code)
        : span,
    ),
    mark,
    code,
    droppedHeaders: droppedHeadersOf(row),
    message: read('error.message'),
    event,
  };
}

const codeOf = ({ attributes }: Failure) => attributes['error.code'];

/** A refused document has no call. */
function documentOf(call: Span | undefined, refused: Span | undefined): string | undefined {
  if (call?.op === 'db.dql.commit') return undefined;
  return call?.attributes['db.query.text'] ?? refused?.attributes['graphql.document'];
}

/** A batch has them on the request's span. The list arrives here as JSON. */
function droppedHeadersOf(row: Row): string[] {
  return [...lineageOf(row)].flatMap(
    ({ span }) => span.attributes['dgraph.dropped_headers']?.match(/[^"[\],]+/g) ?? [],
  );
}

/** An operation without a name goes by its root fields, unless a named route ran it. */
function nameOf({ name, attributes }: Span, rootFields: string[]): string {
  const type = /(?:^|\()(query|mutation|subscription)\)?$/.exec(name)?.[1];
  // A refused operation has no call to Dgraph that would list them.
  const written = () => rootFieldsIn(attributes['graphql.document'] ?? '').join(', ');
  return (
    attributes['graphql.operation.name'] ??
    (type ? rootFields.join(', ') || written() || `unnamed ${type}` : name)
  );
}
