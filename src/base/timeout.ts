/** Stops waiting for work after a while. The work itself goes on. */
export async function withTimeout<Value>(
  work: Promise<Value>,
  ms: number,
  timedOut: () => Error,
): Promise<Value> {
  const timeout = Promise.withResolvers<never>();
  const timer = setTimeout(() => timeout.reject(timedOut()), ms);
  try {
    return await Promise.race([work, timeout.promise]);
  } finally {
    clearTimeout(timer);
  }
}
