import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { demoSchema } from '../../cli/dgraph/demo.ts';
import { type RunningServer, serveOnLoopback } from '../../cli/loopback.ts';
import { type Call, QUERY, star } from './workload.ts';

// Go's server declares the length only of a body that fits its buffer.
const GO_BUFFER_BYTES = 2048;

const EXTENSIONS = Buffer.from(
  `,"extensions":${JSON.stringify({
    touched_uids: 42,
    tracing: {
      version: 1,
      startTime: '2026-01-01T12:00:00.000123456Z',
      endTime: '2026-01-01T12:00:00.000335801Z',
      duration: 212_345,
      execution: {
        resolvers: [
          {
            path: ['getConstellation'],
            parentType: 'Query',
            fieldName: 'getConstellation',
            returnType: 'Constellation',
            startOffset: 41_234,
            duration: 165_432,
            dgraph: [{ label: 'query', startOffset: 62_345, duration: 140_321 }],
          },
        ],
      },
    },
  })}}`,
);

export interface CannedDgraph extends RunningServer {
  /** The input schema that it serves. */
  schema: string;
  schemaReads: number;
  /** How many errors each reply has. */
  errors: number;
  /** Makes calls whose replies have about this size. Each has a name of its own, which its reply repeats. */
  callsFor(replyBytes: number): () => Call;
}

/** Answers the benchmark's query at once, in the shape that Dgraph does. */
export async function startCannedDgraph(): Promise<CannedDgraph> {
  const starsBySize = new Map<number, Buffer>();
  const dataFor = (name: string) => [
    Buffer.from(`{"data":{"getConstellation":{"name":"${name}","stars":`),
    starsBySize.get(Number.parseInt(name, 10)) ?? Buffer.from('null'),
    Buffer.from('}}'),
  ];

  const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
    if (request.url?.startsWith('/query')) {
      canned.schemaReads++;
      response.end(JSON.stringify({ data: { schema: [{ uid: '0x1', sdl: canned.schema }] } }));
      return;
    }
    const { variables } = (await json(request)) as { variables?: { name?: string } };
    const parts = [...dataFor(variables?.name ?? ''), EXTENSIONS];
    if (canned.errors > 0)
      parts.splice(0, 1, errorsOfResolvers(canned.errors), (parts[0] as Buffer).subarray(1));
    const length = parts.reduce((total, part) => total + part.length, 0);
    response.writeHead(200, {
      'content-type': 'application/json',
      'graphql-toucheduids': '42',
      ...(length <= GO_BUFFER_BYTES && { 'content-length': length }),
    });
    for (const part of parts) response.write(part);
    response.end();
  });

  let calls = 0;
  const canned: CannedDgraph = {
    ...(await serveOnLoopback(server)),
    schema: demoSchema,
    schemaReads: 0,
    errors: 0,
    callsFor(replyBytes) {
      if (!starsBySize.has(replyBytes))
        starsBySize.set(replyBytes, starsFilling(replyBytes - EXTENSIONS.length));
      return () => {
        const name = `${replyBytes}-${calls++}`;
        return { query: QUERY, variables: { name }, expected: dataFor(name) };
      };
    },
  };
  return canned;
}

/** The start of a reply in which this many fields have failed. */
function errorsOfResolvers(count: number): Buffer {
  const errors = Array.from({ length: count }, (_, index) => ({
    message: 'The resolver failed.',
    path: [`a${Math.floor(index / 200)}`, 0, `field${index % 200}`],
  }));
  return Buffer.from(`{"errors":${JSON.stringify(errors)},`);
}

function starsFilling(bytes: number): Buffer {
  const stars: string[] = [];
  for (let size = 0; size < bytes; ) {
    const text = JSON.stringify(star(stars.length));
    stars.push(text);
    size += text.length + 1;
  }
  return Buffer.from(`[${stars.join(',')}]`);
}
