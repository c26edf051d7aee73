// Adds what GraphiQL's bundle has no hooks for: a link to each result's trace, exact integers, and a way out of the
// editors by keyboard. The block keeps these names from clashing with the bundle's.
{
  const link = Object.assign(document.createElement('a'), {
    id: 'trace-link',
    target: 'trace',
    hidden: true,
  });
  const hint = Object.assign(document.createElement('p'), {
    id: 'leave-hint',
    textContent: 'Press Esc to leave the editor.',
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

  /** A run that GraphiQL itself ends with an error, as for wrong syntax, has no trace. */
  function forgetTrace() {
    if (document.querySelector('.graphiql-execute-button')?.ariaLabel?.startsWith('Stop')) return;
    traceIds.delete(openTab());
    showLink();
  }

  /** @param {unknown} value */
  const isPastSafe = (value) => Number.isInteger(value) && !Number.isSafeInteger(value);

  /**
   * GraphiQL has rounded such a number by the time that it sends it.
   * @param {unknown} variables
   */
  function errorsForRounded(variables) {
    /** @type {{ message: string }[]} */
    const errors = [];
    JSON.stringify(variables, (key, value) => {
      const message = `Nothing was sent, because GraphiQL rounds the number at "${key}" in the variables. Put it in quotes, which keeps every digit.`;
      if (isPastSafe(value) && Math.abs(value) <= 2 ** 63) errors.push({ message });
      return value;
    });
    return errors;
  }

  // Results keep every digit, since GraphiQL only writes them out again.
  const plainParse = JSON.parse;
  /** @type {(key: string, value: unknown, context?: { source?: string }) => unknown} */
  const keepDigits = (_key, value, { source } = {}) =>
    source && isPastSafe(value) ? /** @type {any} */ (JSON).rawJSON(source) : value;
  JSON.parse = (text, reviver) => plainParse(text, reviver ?? (/\d{16}/.test(text) ? keepDigits : undefined));

  const plainFetch = window.fetch;
  window.fetch = async (input, init) => {
    // GraphiQL also reads the schema and previews images, and shows no result for those.
    const request = init?.body && plainParse(String(init.body));
    if (!request || request.operationName === 'IntrospectionQuery') return plainFetch(input, init);
    const errors = errorsForRounded(request.variables);
    if (errors.length > 0) return Response.json({ errors });
    const headers = new Headers(init?.headers);
    headers.set('sentry-trace', startTrace());
    return plainFetch(input, { ...init, headers });
  };

  const plainSend = WebSocket.prototype.send;
  WebSocket.prototype.send = function (data) {
    const { type, id, payload } = plainParse(String(data));
    if (type !== 'subscribe') return plainSend.call(this, data);
    const errors = errorsForRounded(payload.variables);
    if (errors.length > 0) {
      const refusal = JSON.stringify({ type: 'error', id, payload: errors });
      return void setTimeout(() => this.dispatchEvent(new MessageEvent('message', { data: refusal })));
    }
    payload.extensions = { ...payload.extensions, 'sentry-trace': startTrace() };
    plainSend.call(this, JSON.stringify({ type, id, payload }));
  };

  addEventListener(
    'click',
    ({ target }) => target instanceof Element && target.closest('.graphiql-execute-button') && forgetTrace(),
    true,
  );
  addEventListener(
    'keydown',
    (event) => event.key === 'Enter' && (event.ctrlKey || event.metaKey) && forgetTrace(),
    true,
  );

  // An editor keeps the Esc that closes one of its pop-ups to itself.
  addEventListener('keydown', ({ key, target }) => {
    const editor = key === 'Escape' && target instanceof Element && target.closest('.monaco-editor');
    if (editor)
      /** @type {HTMLElement | null} */ (editor.parentElement?.closest('[tabindex="0"]') ?? null)?.focus();
  });

  addEventListener('DOMContentLoaded', () => {
    document.body.append(link, hint);
    new MutationObserver(showLink).observe(document.body, { subtree: true, attributeFilter: ['class'] });
  });
}
