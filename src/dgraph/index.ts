import type { Tracer } from '../tracing/tracer.ts';
import { AclSession } from './acl.ts';
import { AlphaPool } from './alphas.ts';
import { DgraphClient } from './client.ts';
import { DeadlyReads } from './deadly-reads.ts';
import { LiveQueries } from './live-query.ts';
import { type LiveSettings, LiveSockets } from './live-socket.ts';
import { Probes } from './probes.ts';
import { Readiness } from './readiness.ts';
import { SchemaReader } from './schema-reader.ts';
import { Upstream } from './upstream.ts';

/** The parts that talk to Dgraph. They share one view of its Alphas, and one login. */
export interface Dgraph {
  client: DgraphClient;
  live: LiveQueries;
  readiness: Readiness;
  schemaReader: SchemaReader;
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
    schemaReader: new SchemaReader(upstream, alphas, acl),
  };
}
