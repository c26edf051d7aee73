/** Every binding is optional. */
export type Bindings = Readonly<Record<string, unknown>> & {
  readonly RATE_LIMITER?: { limit(options: { key: string }): Promise<{ success: boolean }> };
  readonly DGRAPH?: { fetch(url: string, init: RequestInit): Promise<Response> };
  readonly CF_VERSION_METADATA?: { id?: string };
};

export function bindingProblems({ RATE_LIMITER, DGRAPH }: Bindings): string[] {
  return [
    ...(RATE_LIMITER && typeof RATE_LIMITER.limit !== 'function'
      ? ['RATE_LIMITER must be a rate-limit binding']
      : []),
    ...(DGRAPH && typeof DGRAPH.fetch !== 'function' ? ['DGRAPH must be a service binding'] : []),
  ];
}
