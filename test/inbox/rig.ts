import { beforeAll, expect } from 'vitest';
import { explain } from '../../cli/inbox/explanation.ts';
import { remedyOf } from '../../cli/inbox/findings.ts';
import { overviewOf } from '../../cli/inbox/overview.ts';
import { startInbox } from '../../cli/inbox/server.ts';
import { clientFor, startGateway } from '../support/gateway.ts';
import { browserTrace } from '../support/sentry.ts';
import { unique } from '../support/stack.ts';

export const BOOKS = `
type Book @withSubscription { id: ID! title: String! @id pages: Int shelf: Shelf printed: DateTime }
type Shelf { name: String! @id books: [Book] @hasInverse(field: shelf) }
`;

/** The built Worker, with a real inbox behind it, for the tests of a suite. */
export function useInbox(fixture = 'troubled') {
  let inbox, worker;
  beforeAll(async () => {
    inbox = await startInbox();
    worker = await startGateway({ FIXTURE: fixture, CONTROLS: 'true', SENTRY_DSN: inbox.dsn });
    return () => Promise.all([worker.stop(), inbox.stop()]);
  });

  /** `send` gets a function that opens gateways on this Dgraph. All that they are asked goes into one trace. */
  return async function explanationOf(dgraphUrl, send, isReady, { ignoresTime = false } = {}) {
    const { traceId, headers } = browserTrace();
    const own = { DGRAPH_URL: dgraphUrl, SENTRY_ENVIRONMENT: unique('test'), TRACE_SLOW_MS: '600000' };
    const open = (vars = {}, more = {}) => {
      const setup = JSON.stringify({ vars: { ...own, ...vars }, options: {}, ...more });
      return clientFor(worker.url, { ...headers, 'x-setup': setup, 'x-isolate': btoa(setup) });
    };
    await send(open);
    // A job starts a trace of its own.
    const isOurs = ({ attributes }) => attributes['sentry.environment'] === own.SENTRY_ENVIRONMENT;
    const arrived = () =>
      inbox.traces.get(traceId) ?? inbox.traces.recent().find(({ spans }) => spans.some(isOurs));
    const overview = () => arrived() && overviewOf(arrived());
    await expect.poll(() => overview() !== undefined && isReady(overview())).toBe(true);

    const { operations, mark, title, trace, rows } = overview();
    const [lead] = operations;
    const explanation = ignoresTime ? explain({ ...lead, duration: 0 }) : overview().explanation;
    const remedy = explanation.remedy ?? (lead?.findings[0] && remedyOf(lead.findings[0]));
    return { ...explanation, remedy, mark, title, rows, issues: trace.failures };
  };
}

/** A request to the tunnel has no spans. */
const codeOf = ({ operations: [lead], trace }) =>
  lead ? lead.code : trace.failures[0]?.attributes['error.code'];

/** Holds an example of examples.ts to what the inbox makes of it. */
export async function expectExplained(explanationOf, dgraphUrl, example) {
  const { code, send, headline, advice, detail, fromDgraph, mark, issues = 1 } = example;
  const isReady = (overview) =>
    codeOf(overview) === code && (overview.mark !== 'failed' || overview.trace.failures.length >= issues);
  // On a busy machine, a delay could push a finding out of the headline.
  const shown = await explanationOf(dgraphUrl, send, isReady, { ignoresTime: !code });
  const like = (text) => (text instanceof RegExp ? expect.stringMatching(text) : text);
  expect(shown).toMatchObject({
    headline: like(headline),
    remedy: expect.stringContaining(advice),
    ...(detail && { detail: like(detail) }),
    ...(fromDgraph && { fromDgraph: like(fromDgraph) }),
    ...(mark && { mark }),
  });
  // The message of an exception may hold a caller's data, so Sentry doesn't get it.
  if (shown.mark === 'failed' && !['INTERNAL_ERROR', 'APPLICATION_ERROR'].includes(code))
    expect(shown.issues.map(({ title }) => title).join()).toContain(`${code}: ${shown.headline}`);
}
