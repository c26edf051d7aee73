// Shows a link to the trace of the result in GraphiQL's open tab. GraphiQL's bundle has no hook for that.
// The block keeps these names from clashing with the bundle's.
{
  const link = Object.assign(document.createElement('a'), {
    id: 'trace-link',
    target: 'trace',
    hidden: true,
  });
  /** @type {WeakMap<Element, string>} */
  const traceIds = new WeakMap();
  const openTab = () => document.querySelector('.graphiql-tab-active') ?? document.body;

  function showLink() {
    const traceId = traceIds.get(openTab());
    link.hidden = !traceId;
    if (!traceId || link.pathname === `/traces/${traceId}`) return;
    link.href = `/traces/${traceId}`;
    link.textContent = `Trace ${traceId.slice(0, 8)} ↗`;
  }

  /** Starts a trace that is sampled whatever the gateway's rate, and links the open tab to it. */
  function startTrace() {
    const traceId = crypto.randomUUID().replaceAll('-', '');
    traceIds.set(openTab(), traceId);
    showLink();
    return `${traceId}-${traceId.slice(16)}-1`;
  }

  const plainFetch = window.fetch;
  window.fetch = (input, init) => {
    // GraphiQL also reads the schema and previews images, and shows no result for those.
    const isOperation = init?.body && !String(init.body).includes('"operationName":"IntrospectionQuery"');
    if (!isOperation) return plainFetch(input, init);
    const headers = new Headers(init?.headers);
    headers.set('sentry-trace', startTrace());
    return plainFetch(input, { ...init, headers });
  };

  const plainSend = WebSocket.prototype.send;
  WebSocket.prototype.send = function (data) {
    const message = JSON.parse(String(data));
    if (message.type === 'subscribe')
      message.payload.extensions = { ...message.payload.extensions, 'sentry-trace': startTrace() };
    plainSend.call(this, JSON.stringify(message));
  };

  addEventListener('DOMContentLoaded', () => {
    document.body.append(link);
    new MutationObserver(showLink).observe(document.body, { subtree: true, attributeFilter: ['class'] });
  });
}
