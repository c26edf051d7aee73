import type { Hono } from 'hono';
import { HonoBase } from 'hono/hono-base';
import { TrieRouter } from 'hono/router/trie-router';
import type { BlankEnv, BlankSchema } from 'hono/types';
import { Authenticator } from './auth/authenticate.ts';
import { declaration } from './base/declaration.ts';
import { logNotice } from './base/log.ts';
import { OperationRules } from './cache/operation-rules.ts';
import { ResponseCache } from './cache/response-cache.ts';
import { authenticates } from './config/access-settings.ts';
import { bindingProblems } from './config/bindings.ts';
import { checkOptions, type GatewayOptions, OPTIONS_HOOK } from './config/options.ts';
import { type Environment, oncePerSettings } from './config/per-settings.ts';
import { checkRules } from './config/rules.ts';
import { parseSettings } from './config/settings.ts';
import { connectDgraph } from './dgraph/index.ts';
import { Schema } from './graphql/api/schema.ts';
import { TrustedDocuments } from './graphql/document/manifest.ts';
import type { SchemaModel } from './graphql/schema/model.ts';
import { parseSchema } from './graphql/schema/parse.ts';
import { Admission } from './pipeline/admit.ts';
import { Execution } from './pipeline/execute.ts';
import { Forwarding } from './pipeline/forwarding.ts';
import type { HandlerParts } from './pipeline/handlers/run.ts';
import { Preparation } from './pipeline/prepare.ts';
import { RateLimit } from './pipeline/rate-limit.ts';
import { declareResolvers } from './pipeline/resolvers/declared.ts';
import { ResultFeed } from './pipeline/result-feed.ts';
import { RuleEnforcement } from './pipeline/rules.ts';
import { LearnedSchema } from './pipeline/schema/learned.ts';
import { SchemaReader } from './pipeline/schema/reader.ts';
import { announced, fixedSchema } from './pipeline/schema/source.ts';
import { ModelStore } from './pipeline/schema/store.ts';
import { rehearse } from './rehearsal.ts';
import { Tracer } from './tracing/tracer.ts';
import { graphqlEndpoint } from './transports/graphql/endpoint.ts';
import { health, readyEndpoint } from './transports/health.ts';
import { Cors } from './transports/http/cors.ts';
import { type Endpoint, handlerFor, partsOf } from './transports/http/routing.ts';
import { type Respond, Server } from './transports/http/server.ts';
import { registerMounting } from './transports/mounting.ts';
import { Reporter } from './transports/reporter.ts';
import { addNamedRoutes } from './transports/routes/endpoints.ts';
import { RouteResponder } from './transports/routes/respond.ts';
import { EventStreams } from './transports/sse/event-stream.ts';
import { tunnelEndpoint } from './transports/tunnel.ts';
import { isUpgrade, socketEndpoint } from './transports/websocket/upgrade.ts';

/**
 * Makes the gateway: a Hono app to export as a Worker, or to mount in another app with `route()`.
 * A wrong option throws here, at start-up.
 *
 * @example
 * export default createGateway();
 */
export function createGateway(options: GatewayOptions = {}): Hono {
  if (options.rules !== undefined) checkRules(options.rules);
  checkOptions(options);
  rehearse(assemble);
  const gateway = assemble(options);
  Reflect.get(globalThis, OPTIONS_HOOK)?.(options, gateway);
  return gateway;
}

function assemble(options: GatewayOptions): Hono {
  const trusted = options.trustedDocuments && new TrustedDocuments(options.trustedDocuments);
  const { schema } = options;
  const model = schema === undefined ? undefined : declaration('The schema', () => parseSchema(schema));
  const cacheRules = new OperationRules(options.cache ?? {}, trusted);
  const declared = {
    options,
    trusted,
    model,
    cacheRules,
    serveResolvers: declareResolvers(options.resolvers ?? []),
  };
  const partsFor = oncePerSettings((environment) => buildParts(declared, environment));

  const endpoints = new Map<string, Endpoint<Parts>>([
    ['/health', { methods: { GET: () => health } }],
    ['/ready', { methods: { GET: ({ ready }) => ready } }],
    ['/tunnel', { methods: { POST: ({ tunnel }) => tunnel }, canSample: false }],
  ]);
  if (options.graphql !== false)
    endpoints.set('/graphql', {
      methods: { GET: (parts) => parts.graphqlOrSocket, POST: (parts) => parts.graphql },
    });
  addNamedRoutes(endpoints, options);

  // The class `Hono` only adds a default router, which compiles its routes during the first request.
  const app = new HonoBase<BlankEnv, BlankSchema>({ router: new TrieRouter() }).basePath(
    options.basePath ?? '/',
  );
  for (const [path, endpoint] of endpoints)
    declaration(`The route ${path}`, () => app.all(path, handlerFor(endpoint, partsFor)));
  app.notFound(async (context) => (await partsOf(context, partsFor)).server.handle(context));
  return registerMounting(app, partsFor);
}

/** The options, and what was made of them at start-up. */
interface Declared {
  options: GatewayOptions;
  trusted: TrustedDocuments | undefined;
  model: SchemaModel | undefined;
  cacheRules: OperationRules;
  serveResolvers: ReturnType<typeof declareResolvers>;
}

type Parts = ReturnType<typeof buildParts>;

/** All that an isolate remembers is inside these parts. It is bounded in size and safe to lose. */
function buildParts(
  { options, trusted, model, cacheRules, serveResolvers }: Declared,
  { texts, bindings, unreadable }: Environment,
) {
  const hasHook = Boolean(options.authenticate);
  const { settings, problems } = parseSettings(texts, hasHook);
  problems.push(
    ...bindingProblems(bindings),
    ...unreadable.map((name) => `${name} could not be read from its Secrets Store`),
  );
  if (problems.length > 0) logNotice('error', 'Invalid settings', { problems });

  const release = settings.SENTRY_RELEASE ?? bindings.CF_VERSION_METADATA?.id;
  const tracer = new Tracer(settings, release);
  const dgraph = connectDgraph(settings, tracer);
  const isCaching =
    Object.keys(options.cache ?? {}).length > 0 || options.routes?.some((route) => route.cache);
  const cache = isCaching ? new ResponseCache(settings, dgraph.client) : undefined;

  const schemas = model
    ? fixedSchema(announced(new Schema(model, settings.LIST_FIELDS)))
    : new LearnedSchema(settings, new SchemaReader(dgraph), new ModelStore(settings, release));

  const verifiesCallers = authenticates(settings, hasHook);
  const forwarding = new Forwarding(settings, schemas, verifiesCallers);
  const rules = options.rules && new RuleEnforcement(options.rules, verifiesCallers);
  const rateLimit = new RateLimit(settings);
  const admission = new Admission(
    settings,
    new Authenticator(settings, options.authenticate),
    rateLimit,
    forwarding,
  );
  // A resolver's own operations take the same path, so these parts need one another.
  const resolvers = serveResolvers((): HandlerParts => forHandlers, verifiesCallers);
  const preparation = new Preparation(settings, trusted, cacheRules, schemas, forwarding, rules, resolvers);
  const execution = new Execution(dgraph.client, cache);
  const feed = new ResultFeed(execution, dgraph.live);
  const forHandlers = { settings, schemas, preparation, execution, client: dgraph.client, cache, tracer };
  const pipeline = { rateLimit, admission, schemas, preparation, execution, feed, forHandlers };

  const reporter = new Reporter(settings, tracer);
  const cors = new Cors(settings, forwarding);
  const graphql = graphqlEndpoint(settings, pipeline, new EventStreams(settings, feed, tracer));
  const socket = socketEndpoint(settings, pipeline, reporter, cors);
  const graphqlOrSocket: Respond = (exchange) => (isUpgrade(exchange) ? socket : graphql)(exchange);
  return {
    server: new Server(reporter, cors, problems),
    reporter,
    forHandlers,
    admission,
    graphql,
    graphqlOrSocket,
    routes: new RouteResponder(settings, pipeline, cors),
    tunnel: tunnelEndpoint(settings, rateLimit),
    ready: readyEndpoint(dgraph.readiness),
  };
}
