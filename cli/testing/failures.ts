import { SourceMap } from 'node:module';
import { resolve } from 'node:path';
import type { Bundle } from '../build/bundle.ts';
import { withOwnCode } from '../inbox/own-code.ts';
import type { TraceStore } from '../inbox/store.ts';

/** A reply masks the cause of a failure, and whoever reads a failed test needs it. */
export function printFailures(traces: TraceStore, { modules }: Bundle): void {
  const mapOf = (file: string) => {
    const map = modules.find(({ path }) => resolve(path) === file)?.map;
    return map === undefined ? undefined : new SourceMap(JSON.parse(map));
  };
  const printed = new WeakSet<object>();
  traces.on('change', ({ failures, spans }) => {
    // An event lacks the message of an exception, since Sentry must not get that.
    for (const span of spans.filter((each) => each.op === 'handler' && !printed.has(each))) {
      printed.add(span);
      const message = span.attributes['error.message'];
      if (message?.startsWith('The Worker threw')) console.error(message.replace('The Worker', span.name));
    }
    for (const failure of failures.filter((each) => !printed.has(each))) {
      printed.add(failure);
      const { title, ownPlace } = withOwnCode(failure, mapOf);
      console.error(`The gateway reported: ${title}${ownPlace ? `\n  Your code was in ${ownPlace}.` : ''}`);
    }
  });
}
