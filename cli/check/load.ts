import { basename } from 'node:path';
import { OPTIONS_HOOK, SETTING_NAMES } from '../../src/internal.ts';
import type { Bundle } from '../build/bundle.ts';
import { describeOldDate } from '../wrangler-config.ts';
import type { Environment } from './environments.ts';
import { type Finding, finding } from './finding.ts';
import { examineHostApp } from './host-app.ts';
import { type Failure, type LoadedOptions, probeWorker } from './probe.ts';

export interface LoadedWorker {
  /** Those that it serves. Absent when they could not be learned. */
  gateways?: LoadedOptions[];
  /** The names that it gave to `defineJob`. */
  jobs?: string[];
  findings: Finding[];
}

const GATEWAYS_OWN_ERROR = /is faulty: |createGateway has no option|trustedDocuments\./;
/** No secret or binding could mend these. */
const MODULE_ERROR = /^No such module |^The Worker has no default export/;
const IMPORTS_ENV = /import\s*\{[^}]*\benv\b[^}]*\}\s*from\s*["']cloudflare:workers/;

/** Learns the options of the gateways that a built Worker serves. */
export async function loadWorker(bundle: Bundle, environment: Environment): Promise<LoadedWorker> {
  const { config, secrets } = environment;
  const place = basename(config.main ?? bundle.entry);
  const code = bundle.modules
    .flatMap(({ type, contents }) => (type === 'ESModule' ? String(contents) : []))
    .join();
  if (!code.includes(OPTIONS_HOOK)) {
    const remedy = 'Export createGateway() from it, or mount the gateway in your app: see docs/embedding.md.';
    return { gateways: [], findings: [finding('no_gateway', place, 'This Worker has no gateway.', remedy)] };
  }

  const notExamined = (reason: string) => {
    const remedy =
      'Call createGateway at the top level of the module. If the Worker reads secrets when it starts, give them with --secrets-file.';
    const message = `Its options are unknown, so its routes and what it exposes were not examined. ${reason}`;
    return { findings: [finding('worker_not_examined', place, message, remedy)] };
  };
  const unknown = (config.secrets?.required ?? []).filter((name) => !(name in secrets));
  const standIns = Object.fromEntries(unknown.map((name) => [name, 'unknown']));
  const answer = await probeWorker(bundle, config, { ...standIns, ...config.vars, ...secrets });
  if ('gateways' in answer) {
    const { gateways: made, jobs } = answer;
    if (made.length === 0) return notExamined('It made no gateway when it started.');
    // If none is seen to be served, the Worker's own code chooses among them for each request.
    const served = made.some(({ isServed }) => isServed) ? made.filter(({ isServed }) => isServed) : made;
    const findings = [
      ...(served.length < made.length ? [unserved(place)] : []),
      ...examineHostApp(served, bundle, config),
    ];
    return { gateways: served.map(({ options }) => options), jobs, findings };
  }

  const cause = Object.values(secrets).reduce<string>(
    (text, value) => (value ? text.replaceAll(String(value), '…') : text),
    answer.cause,
  );
  const ownStandIns = code.includes('process.env')
    ? unknown.filter((name) => !SETTING_NAMES.includes(name))
    : [];
  // Libraries look for many variables that they can do without, so only the last is worth naming.
  const lacking = [...answer.missed.slice(-1), ...ownStandIns];
  if (!isCertain(answer, IMPORTS_ENV.test(code) || lacking.length > 0)) {
    const without = lacking.length > 0 ? `, without ${lacking.join(', ')}` : '';
    return notExamined(`It could not be run here${without}: ${cause}`);
  }
  const remedy =
    (/"node:|process is not/.test(cause) &&
      describeOldDate(config.compatibility_date, config.compatibility_flags)) ||
    'Correct it. The Worker cannot start.';
  return { findings: [finding('load_failed', place, cause, remedy)] };
}

/** Bindings and some secrets are absent here, so code that can see them may fail here and nowhere else. */
function isCertain({ cause, stage }: Failure, mayMissSomething: boolean): boolean {
  if (stage === 'runtime') return false;
  if (GATEWAYS_OWN_ERROR.test(cause)) return true;
  return stage === 'start' && (MODULE_ERROR.test(cause) || !mayMissSomething);
}

function unserved(place: string): Finding {
  const message = 'It also makes a gateway that it neither exports nor mounts. That one was not examined.';
  const remedy = 'If your own code sends it requests, mount it with route() instead.';
  return { ...finding('worker_not_examined', place, message, remedy), level: 'note' };
}
