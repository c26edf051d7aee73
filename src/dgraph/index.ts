import type { Tracer } from '../tracing/tracer.ts';
import { AclSession } from './cluster/acl.ts';
import { AlphaPool } from './cluster/alphas.ts';
import { Probes } from './cluster/probes.ts';
import { Readiness } from './cluster/readiness.ts';
import { Upstream } from './cluster/upstream.ts';
import { LiveQueries } from './live/queries.ts';
import { type LiveSettings, LiveSockets } from './live/sockets.ts';
import { DgraphClient } from './sending/client.ts';
import { DeadlyReads } from './sending/deadly-reads.ts';

/** The parts that talk to Dgraph. They share one view of its Alphas, and one login. */
export interface Dgraph {
  client: DgraphClient;
  live: LiveQueries;
  readiness: Readiness;
  upstream: Upstream;
  alphas: AlphaPool;
  acl: AclSession | undefined;
}

export function connectDgraph(settings: LiveSettings, tracer: Tracer): Dgraph {
  const upstream = new Upstream(settings);
  const probes = new Probes(upstream);
  const acl = settings.DGRAPH_USER
    ? new AclSession(settings, upstream, () => alphas.urlsByHealth())
    : undefined;
  const alphas: AlphaPool = new AlphaPool(settings, probes, acl);
  const client = new DgraphClient(settings, upstream, alphas, acl, new DeadlyReads(probes));
  const sockets = new LiveSockets(settings, upstream, alphas, acl);
  return {
    client,
    live: new LiveQueries(settings, client, sockets, tracer),
    readiness: new Readiness(alphas, probes, acl),
    upstream,
    alphas,
    acl,
  };
}
