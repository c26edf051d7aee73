// Runs inside workerd, ahead of the built Worker, and imposes what Cloudflare does and local workerd doesn't.
// https://developers.cloudflare.com/workers/platform/limits/
import { AsyncLocalStorage } from 'node:async_hooks';

const MAX_WAITING_FOR_HEADERS = 6;
const MAX_CACHE_CALLS = 1000;
const WAIT_UNTIL_MS = 30_000;

/** A test changes these through `/__platform`. See harness.ts. */
const DEFAULTS = { subrequests: 10_000, origins: {}, dropsPuts: false };
let rules = DEFAULTS;
let counts = { refused: 0, queued: 0 };

const current = new AsyncLocalStorage();
const killSwitches = new Map();

class Invocation {
  #subrequests = 0;
  #cacheCalls = 0;
  #waiting = 0;
  #queue = [];
  // An invocation's last reports can come after a test has started the counts again.
  #counts = counts;

  async subrequest(start, { signal, isCacheCall } = {}) {
    if (++this.#subrequests > rules.subrequests || (isCacheCall && ++this.#cacheCalls > MAX_CACHE_CALLS)) {
      this.#counts.refused++;
      throw new Error('Too many subrequests by single Worker invocation.');
    }
    if (this.#waiting < MAX_WAITING_FOR_HEADERS) this.#waiting++;
    else await this.#awaitConnection(signal);
    try {
      return await start();
    } finally {
      const next = this.#queue.shift();
      if (next) next();
      else this.#waiting--;
    }
  }

  #awaitConnection(signal) {
    this.#counts.queued++;
    return new Promise((resolve, reject) => {
      this.#queue.push(resolve);
      signal?.addEventListener('abort', () => {
        this.#queue = this.#queue.filter((other) => other !== resolve);
        reject(signal.reason);
      });
    });
  }
}

/** Stands in for Cloudflare's proxy: with an error page of its own, or with an exception of Workers VPC. */
async function throughEdge(send, input, init) {
  const rule = rules.origins[new URL(input.url ?? input).origin];
  if (!rule) return send(input, init);
  if (rule.arrives) await (await send(input, init)).arrayBuffer();
  if (rule.throws) throw new Error(`ProxyError: ${rule.throws}`);
  const page = `error code: ${rule.code ?? rule.status}`;
  return new Response(page, { status: rule.status, headers: { 'content-length': page.length } });
}

const limited = (send) => (input, init) =>
  current.getStore().subrequest(() => throughEdge(send, input, init), { signal: init?.signal });

globalThis.fetch = limited(globalThis.fetch.bind(globalThis));

for (const name of ['match', 'put', 'delete']) {
  const method = Cache.prototype[name];
  Cache.prototype[name] = function (...args) {
    const start = async () => (name === 'put' && rules.dropsPuts ? undefined : method.apply(this, args));
    return current.getStore().subrequest(start, { isCacheCall: true });
  };
}

// What a socket's listeners do belongs to the invocation that opened it.
const { addEventListener } = WebSocket.prototype;
WebSocket.prototype.addEventListener = function (type, listener, options) {
  const invocation = current.getStore();
  addEventListener.call(this, type, (event) => current.run(invocation, listener, event), options);
};

async function control(request) {
  const { kill, ...changes } = await request.json();
  if (kill) {
    await killSwitches.get(kill)();
  } else if (changes.rules) {
    rules = { ...DEFAULTS, ...changes.rules };
    counts = { refused: 0, queued: 0 };
  }
  return Response.json(counts);
}

/** Lets a test end a request as a CPU limit or a restart does, with no `finally` run. */
function makeMortal(request, context) {
  const name = request.headers.get('x-mortal');
  if (!name) return;
  const killed = Promise.withResolvers();
  killSwitches.set(name, killed.resolve);
  void killed.promise.then(() => context.abort());
  request.signal.addEventListener('abort', () => setTimeout(() => context.abort(), WAIT_UNTIL_MS));
}

const limitedEnvs = new WeakMap();

function withLimitedBinding(env) {
  if (typeof env.DGRAPH?.fetch !== 'function') return env;
  if (!limitedEnvs.has(env))
    limitedEnvs.set(env, { ...env, DGRAPH: { fetch: limited((...args) => env.DGRAPH.fetch(...args)) } });
  return limitedEnvs.get(env);
}

export const underLimits = (worker) => ({
  fetch(request, env, context) {
    if (request.url.endsWith('/__platform')) return control(request);
    makeMortal(request, context);
    return current.run(new Invocation(), () => worker.fetch(request, withLimitedBinding(env), context));
  },
});
