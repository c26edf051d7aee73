import { readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

const LIMITS = readFileSync(join(import.meta.dirname, 'limits.worker.ts'), 'utf8');

/** Options for `runBundle` that put the unchanged bundle under Cloudflare's limits, those of the Paid plan at first. */
export function underPlatformLimits(bundle: string) {
  const entry = `
    import { underLimits } from './platform-limits.js';
    import worker from './${basename(bundle)}';
    export default underLimits(worker);`;
  const beside = (name: string) => join(dirname(bundle), name);
  return {
    modules: [
      { type: 'ESModule', path: beside('platform-entry.js'), contents: entry },
      { type: 'ESModule', path: beside('platform-limits.js'), contents: LIMITS },
      { type: 'ESModule', path: bundle },
    ],
  };
}

interface Rules {
  /** For one invocation. The Free plan allows 50. */
  subrequests?: number;
  /** By origin, the page or exception that takes the place of its answer. With `arrives`, it gets the request first. */
  origins?: Record<string, { status?: number; code?: number; throws?: string; arrives?: boolean }>;
  /** `cache.put` resolves and stores nothing. */
  dropsPuts?: boolean;
}

/** Steers the platform under a running gateway. */
export function platformOf({ url }: { url: string }) {
  const send = async (command: object) => {
    const response = await fetch(`${url}/__platform`, { method: 'POST', body: JSON.stringify(command) });
    return (await response.json()) as { refused: number; queued: number };
  };
  return {
    /** Replaces all earlier rules, and starts the counts again. */
    impose: (rules: Rules = {}) => send({ rules }),
    /** How many subrequests were refused, and how many had to wait for one of the six connections. */
    counts: () => send({}),
    /** Kills the request that was sent with `mortal(name)`. */
    kill: (name: string) => send({ kill: name }),
  };
}

/** Headers of a request that a test may kill, and that dies when its `waitUntil` time after a hang-up is over. */
export const mortal = (name: string) => ({ 'x-mortal': name });
