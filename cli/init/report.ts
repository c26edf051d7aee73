export function report(verb: 'created' | 'added' | 'kept' | 'check', what: string): void {
  console.log(`${verb.padEnd(9)}${what}`);
}
