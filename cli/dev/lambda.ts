import { createServer } from 'node:http';
import type { SchemaModel } from '../../src/internal.ts';
import { type RunningServer, serveOnLoopback } from '../loopback.ts';

const NO_SERVER =
  'Dgraph called a lambda, but has no lambda server. Name yours with "dev --lambda-url <url>".';

/** Dgraph refuses a schema with `@lambda` unless it has an address to call. This one answers with the remedy. */
export function startMissingLambda(): Promise<RunningServer> {
  const server = createServer((request, response) => {
    request.resume();
    console.warn(NO_SERVER);
    response.writeHead(501, { 'content-type': 'application/json' });
    response.end(JSON.stringify({ errors: [{ message: NO_SERVER }] }));
  });
  return serveOnLoopback(server);
}

export function usesLambdas({ types }: SchemaModel): boolean {
  return Object.values(types).some(
    ({ hasWebhook, fields }) => hasWebhook || Object.values(fields).some(({ custom }) => custom === 'lambda'),
  );
}
