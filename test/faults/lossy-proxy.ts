import { once } from 'node:events';
import { Agent, createServer, request as forward } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { LOOPBACK } from '../../cli/loopback.ts';

const COMMIT = /^\/commit\?.*abort=false/;
/** Losing every reply would leave the fault's stretch without an acknowledged transfer. */
const LOSES_ONE_IN = 3;

/** Stands between the gateway and an Alpha, and can hang up on a commit that the Alpha has already answered. */
export async function startLossyProxy(alphaUrl: string) {
  const agent = new Agent({ keepAlive: true });
  const state = { isLosing: false, lost: 0 };
  let commits = 0;
  const server = createServer((request, response) => {
    const { method, headers, url = '' } = request;
    const hangUp = () => response.destroy();
    const outgoing = forward(alphaUrl + url, { method, headers, agent }, (reply) => {
      reply.on('error', hangUp);
      if (state.isLosing && COMMIT.test(url) && commits++ % LOSES_ONE_IN === 0) {
        text(reply).then((body) => {
          if (body.includes('"Success"')) state.lost++;
          hangUp();
        }, hangUp);
      } else reply.pipe(response.writeHead(reply.statusCode as number, reply.headers));
    });
    request.pipe(outgoing.on('error', hangUp));
  });
  // Closing an idle connection would race with the gateway's next use of it.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, LOOPBACK), 'listening');
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    /** `lost` counts the lost replies that told of success. */
    state,
    stop() {
      server.close();
      server.closeAllConnections();
      agent.destroy();
    },
  };
}

export type LossyProxy = Awaited<ReturnType<typeof startLossyProxy>>;
