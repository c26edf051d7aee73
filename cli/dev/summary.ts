import { styleText } from 'node:util';
import { findPackageManager } from '../package-manager.ts';
import type { Trial } from './trial.ts';

const GRAPHIQL = '@graphql-yoga/render-graphiql';

type Maybe = string | false | 0 | undefined;

export const warning = (text: string) => `${styleText('yellow', 'Warning:')} ${text}`;

export function printSummary(places: Record<string, Maybe>, request: Maybe, problem: Maybe): void {
  const lines = Object.entries(places).flatMap(([name, text]) =>
    text ? [`  ${styleText('bold', name.padEnd(10))}${text.replaceAll('\n', `\n${' '.repeat(12)}`)}`] : [],
  );
  const paragraphs = [lines.join('\n'), request, problem && warning(problem), 'Ctrl-C stops everything.'];
  console.log(`\n${paragraphs.filter(Boolean).join('\n\n')}`);
}

/** Its address, or else how to get it. */
export function describeGraphiql(inboxUrl: string): string {
  try {
    import.meta.resolve(GRAPHIQL);
    return `${inboxUrl}/graphiql`;
  } catch {
    return `is not installed. To add it: ${findPackageManager().add} -D ${GRAPHIQL}@5`;
  }
}

/** No cron fires by itself on this machine. The path is the older of wrangler's two, and is outside any base path. */
export function describeCrons(gatewayUrl: string, crons: string[] = []): string | undefined {
  if (crons.length === 0) return undefined;
  const commands = crons.map(
    (cron) => `curl "${new URL(`/cdn-cgi/handler/scheduled?${new URLSearchParams({ cron })}`, gatewayUrl)}"`,
  );
  return ["don't fire by themselves here. To run the job of one:", ...commands].join('\n');
}

export function describeRequest(gatewayUrl: string, { query, tokenHeader }: Trial): string {
  if (!query)
    return `No query without variables works yet. To see whether the gateway reaches Dgraph:\n  curl ${gatewayUrl}/ready`;
  const token = tokenHeader ? ` -H "${tokenHeader}: Bearer $TOKEN"` : '';
  return `Try${tokenHeader ? ", with a user's token in TOKEN" : ''}:
  curl ${gatewayUrl}/graphql -H 'content-type: application/json'${token} \\
    -d '${JSON.stringify({ query }).replaceAll("'", "'\\''")}'`;
}
