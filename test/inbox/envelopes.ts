import { randomBytes } from 'node:crypto';

export const BROWSER = 'sentry.javascript.astro';
export const GATEWAY = 'sentry.javascript.cloudflare';
export const newTraceId = () => randomBytes(16).toString('hex');
export const envelope = (sdk, ...items) =>
  [{ sdk: { name: sdk } }, ...items.flat()].map((line) => JSON.stringify(line)).join('\n');

export function spans(trace_id, ...list) {
  const items = list.map(
    ({ id, parent, name = id, op = 'task', from = 0, to = 0, status = 'ok', data = {} }) => ({
      trace_id,
      span_id: id,
      parent_span_id: parent,
      name,
      start_timestamp: 1000 + from / 1000,
      end_timestamp: 1000 + to / 1000,
      status,
      attributes: Object.fromEntries(
        Object.entries({ 'sentry.op': op, ...data })
          .filter(([, value]) => value !== undefined)
          .map(([key, value]) => [key, { value }]),
      ),
    }),
  );
  return [{ type: 'span' }, { version: 2, items }];
}

export function error(trace_id, value, rest = {}) {
  return [
    { type: 'event' },
    { contexts: { trace: { trace_id } }, exception: { values: [{ type: 'Error', value }] }, ...rest },
  ];
}

/** The spans of a click that asks for one operation, in the shape in which the gateway sends them. */
export function click(
  traceId,
  { name, ms = 100, status = 'ok', root = {}, call, callFrom = 0, fields = ['queryPost'], more = [] },
) {
  const label = name ? `query ${name}` : 'query';
  const id = (part) => part + traceId.slice(0, 8);
  const span = (part, parent, op, name, rest) => ({
    id: id(part),
    parent: parent && id(parent),
    op,
    name,
    to: ms,
    ...rest,
  });
  const fromBrowser = [
    span('click', undefined, 'ui.action', 'Click'),
    span('fetch', 'click', 'http.client', 'POST', { status }),
  ];
  const fromGateway = [
    span('root', 'fetch', 'http.server', `POST /graphql (${label})`, {
      status,
      data: { 'graphql.operation.name': name, ...root },
    }),
    ...more.map(({ op, ...rest }, index) => span(`more${index}`, 'root', op, label, rest)),
    ...(call ? [span('call', 'root', 'db.graphql.query', label, { from: callFrom, data: call })] : []),
    ...(call ? fields.map((field) => span(field, 'call', 'db.dgraph.field', field, { from: callFrom })) : []),
  ];
  return [
    envelope(GATEWAY, spans(traceId, ...fromGateway)),
    envelope(BROWSER, spans(traceId, ...fromBrowser)),
  ];
}

export const measured = (uids, bytes, ...findings) => ({
  'db.dgraph.touched_uids': uids,
  'db.dgraph.reply_bytes': bytes,
  'db.dgraph.findings': findings,
});
