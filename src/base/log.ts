/** A line for the operator about the isolate rather than about one request. */
export function logNotice(level: 'warn' | 'error', message: string, fields: object = {}): void {
  console[level](JSON.stringify({ level, message, ...fields }));
}
