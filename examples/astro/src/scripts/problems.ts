import { GatewayError } from './gateway.ts';

// The messages of the gateway and of Dgraph are for developers. A visitor gets these instead.

const BY_CODE: Record<string, string> = {
  FORBIDDEN: 'That is not allowed.',
  BAD_INPUT: 'That value is not allowed.',
  NONE_LEFT: 'Every star has a sponsor already. Add another one.',
  RATE_LIMITED: 'That was too much at once. Try again in a minute.',
};

export function describeProblem(error: unknown): string {
  if (!(error instanceof GatewayError)) return "The catalogue can't be reached. Check your connection.";
  return BY_CODE[error.code ?? ''] ?? 'Something went wrong on our side.';
}

export function describeFailedAdd(error: unknown, name: string): string {
  // Without an answer, the write may have arrived all the same.
  if (!(error instanceof GatewayError) || error.code === 'MUTATION_OUTCOME_UNKNOWN')
    return `${name} may not have been added. Look at the list before you try again.`;
  if (error.code === 'MUTATION_RESULT_UNAVAILABLE') return `${name} was added, but can't be shown yet.`;
  // Dgraph's own errors have no code.
  if (error.message.includes('already exists')) return `There is already a star called ${name}.`;
  return describeProblem(error);
}

export function describeFailedAdoption(error: unknown): string {
  // The stand-in has no transactions, so its schema lacks the field.
  return error instanceof GatewayError && error.code === 'GRAPHQL_VALIDATION_FAILED'
    ? 'Adopting needs a real Dgraph, with the whole demo schema.'
    : describeProblem(error);
}
