import { styleText } from 'node:util';
import type { Trial } from './trial.ts';

type Maybe = string | false | 0 | undefined;

export const warning = (text: string) => `${styleText('yellow', 'Warning:')} ${text}`;

export function printSummary(places: Record<string, Maybe>, request: Maybe, problem: Maybe): void {
  const lines = Object.entries(places).flatMap(([name, text]) =>
    text ? [`  ${styleText('bold', name.padEnd(10))}${text.replaceAll('\n', `\n${' '.repeat(12)}`)}`] : [],
  );
  const paragraphs = [lines.join('\n'), request, problem && warning(problem), 'Ctrl-C stops everything.'];
  console.log(`\n${paragraphs.filter(Boolean).join('\n\n')}`);
}

export function describeRequest(gatewayUrl: string, { body, tokenHeader }: Trial): string {
  if (!body) return `No query was found that the gateway runs as it stands. Try:\n  curl ${gatewayUrl}/ready`;
  const token = tokenHeader ? ` -H "${tokenHeader}: Bearer $TOKEN"` : '';
  return `Try${tokenHeader ? ", with a user's token in TOKEN" : ''}:
  curl ${gatewayUrl}/graphql -H 'content-type: application/json'${token} \\
    -d '${JSON.stringify(body).replaceAll("'", "'\\''")}'`;
}
