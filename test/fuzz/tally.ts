import type { Request } from './requests/requests.ts';
import type { Route, Verdict } from './trial.ts';

export interface Breach {
  what: string;
  subject?: string;
  /** The schema, unless it is in a file. */
  sdl?: string;
  [evidence: string]: unknown;
}

/** The figures of a run. */
export class Tally {
  requests = 0;
  /** The admitted writes that changed something. */
  effectiveWrites = 0;
  /** The names of the schemas that got requests. */
  readonly subjects = new Set<string | undefined>();
  /** How many requests and schemas ended in each way. */
  readonly outcomes: Record<string, number> = {};
  readonly breaches: Breach[] = [];
  /** The traces of failures that the gateway is right to report. */
  readonly excusedTraces: string[] = [];

  count(outcome: string): void {
    this.outcomes[outcome] = (this.outcomes[outcome] ?? 0) + 1;
  }

  record(subject: Pick<Breach, 'subject' | 'sdl'>, request: Request, route: Route, verdict: Verdict): void {
    const { outcome, findings, gateway, direct, changed, changedDirectly } = verdict;
    const breaches = [...new Set(findings.flatMap((each) => ('breach' in each ? each.breach : [])))];
    const [limit] = findings.flatMap((each) => ('limit' in each ? each.limit : []));
    this.requests++;
    this.subjects.add(subject.subject);
    if (changed?.length) this.effectiveWrites++;
    this.count(breaches.length > 0 ? 'breach' : limit ? `limit: ${limit}` : outcome);

    const traceId = /"traceId":"(\w+)"/.exec(gateway?.text ?? '')?.[1];
    // A breach is reported once, and not again for its issue.
    if (traceId && (outcome.startsWith('failure') || breaches.length > 0)) this.excusedTraces.push(traceId);
    if (breaches.length === 0) return;
    this.breaches.push({
      what: breaches.join('; '),
      ...subject,
      schema: route.gateway,
      caller: request.caller,
      request: request.sent,
      gateway: gateway?.text,
      direct: direct?.text,
      changed,
      changedDirectly,
    });
  }
}
