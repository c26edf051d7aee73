import { dirname, join, resolve, sep } from 'node:path';
import type { Unstable_Config as WranglerConfig } from 'wrangler';
import type { Bundle } from '../build/bundle.ts';
import { type Finding, finding } from './finding.ts';
import type { MadeGateway } from './probe.ts';

const TRACE_HEADERS = ['sentry-trace', 'baggage'];
const GATEWAYS_SOURCE = join(dirname(dirname(import.meta.dirname)), 'src', sep);

/** Where the app around the gateway takes a decision from it. */
export function examineHostApp(gateways: MadeGateway[], bundle: Bundle, config: WranglerConfig): Finding[] {
  const findings = gateways.flatMap(({ allowedHeaders }) => {
    const allowed = allowedHeaders?.toLowerCase().split(/\s*,\s*/);
    const lost = TRACE_HEADERS.filter((name) => allowed && !allowed.includes(name) && !allowed.includes('*'));
    if (lost.length === 0) return [];
    const message = `The app answers the gateway's preflights itself, and does not allow ${lost.join(' or ')}. A browser then sends no traced request.`;
    return finding(
      'overridden_by_app',
      'CORS_ORIGINS',
      message,
      "Mount the gateway before the app's cors().",
    );
  });
  const note = (place: string, message: string, remedy: string) =>
    findings.push({ ...finding('overridden_by_app', place, message, remedy), level: 'note' });

  const code = ownCode(bundle);
  if (/\bwithSentry\b/.test(code) && /\btracesSample(Rate|r)\b/.test(code)) {
    note(
      'SENTRY_TRACES_SAMPLE_RATE',
      'The app has a sample rate of its own under withSentry, and the gateway follows its decision.',
      'Choose the rate there.',
    );
  }
  const limiter = config.ratelimits.find(({ name }) => name === 'RATE_LIMITER');
  if (limiter && /\bRATE_LIMITER\b/.test(code)) {
    note(
      'RATE_LIMITER',
      `The app uses this binding too, so its limit of ${limiter.simple.limit} requests also holds for the gateway.`,
      "If that was not meant, give the app's binding another name.",
    );
  }
  return findings;
}

/** The app's source, as far as the maps have it. Minified, it can't be told from a library's. */
function ownCode({ modules }: Bundle): string {
  const isOwn = (source = '') =>
    !source.includes('node_modules/') && !resolve(source).startsWith(GATEWAYS_SOURCE);
  return modules
    .flatMap(({ map = '{}' }) => {
      const { sources = [], sourcesContent = [] } = JSON.parse(map) as Record<string, string[] | undefined>;
      return sourcesContent.filter((_, index) => isOwn(sources[index]));
    })
    .join('\n');
}
