import { startServer } from './server.ts';

export const OK = '{"data":{"ok":true}}';

/** Dgraph's answer to the read of its input schema, if it has one. */
export const schemaReply = (sdl = undefined) => ({ data: { schema: sdl ? [{ uid: '0x1', sdl }] : [] } });

/**
 * A scripted upstream, for the faults and inspections that a real Dgraph doesn't allow. An answer is JSON
 * text, an object, or a function of the call and the response that returns either or writes its own.
 */
export async function startMockDgraph() {
  const mock = {
    calls: [],
    probes: [],
    schemaReads: [],
    answer: OK,
    probeAnswer: OK,
    schemaAnswer: schemaReply(),
  };
  const server = await startServer(async (request, response) => {
    // As behind a proxy that keeps it private. Its body is no JSON.
    if (request.url === '/admin/schema/validate') return void response.writeHead(403).end();
    const text = request.bytes.toString();
    const call = {
      path: request.url,
      headers: request.headers,
      text,
      body: text && JSON.parse(text),
      isCancelled: false,
    };
    response.on('close', () => {
      call.isCancelled = !response.writableFinished;
    });
    // The gateway's own requests are the ones that belong to no trace.
    const isProbe = !request.headers.traceparent;
    const [list, script] =
      isProbe && text.includes('dgraph.graphql.schema')
        ? [mock.schemaReads, mock.schemaAnswer]
        : isProbe
          ? [mock.probes, mock.probeAnswer]
          : [mock.calls, mock.answer];
    list.push(call);
    const answer = typeof script === 'function' ? await script(call, response) : script;
    if (answer === undefined || answer === response) return;
    response.setHeader('content-type', 'application/json');
    response.end(typeof answer === 'string' ? answer : JSON.stringify(answer));
  });
  return Object.assign(mock, server, {
    reset: () => Object.assign(mock, { calls: [], probes: [], schemaReads: [], answer: OK, probeAnswer: OK }),
  });
}

/** Gives the answers in turn, and then keeps to the last. */
export function inTurn(...answers) {
  return (call, response) => {
    const answer = answers.length > 1 ? answers.shift() : answers[0];
    return typeof answer === 'function' ? answer(call, response) : answer;
  };
}

/** Holds answers back until `size` calls wait, and then gives them, the last first. */
export function inGroupsOf(size, answer = OK) {
  const waiting = [];
  return async (call, response) => {
    await new Promise((resolve) => {
      if (waiting.unshift(resolve) === size) for (const release of waiting.splice(0)) release();
    });
    return typeof answer === 'function' ? answer(call, response) : answer;
  };
}

export const never = () => new Promise(() => {});
export const hangUp = (_call, response) => response.destroy();

export const queryFailure = (cause, field = 'a') => ({
  errors: [
    { message: `Dgraph query failed because Dgraph execution failed because ${cause}`, path: [field] },
  ],
});
