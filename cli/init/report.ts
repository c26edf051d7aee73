export function report(verb: 'created' | 'added' | 'kept' | 'closed' | 'check', what: string): void {
  console.log(`${verb.padEnd(9)}${what.replaceAll('\n', `\n${' '.repeat(11)}`)}`);
}
