import type { ASTNode, Token } from 'graphql';
import { type ErrorEntry, GatewayError } from '../base/errors.ts';
import { closestName } from '../base/spelling.ts';
import { type Selection, shortened } from './tree/tree.ts';

export function locationsOf(node: ASTNode | Token | undefined): ErrorEntry['locations'] {
  const token = node && 'line' in node ? node : node?.loc?.startToken;
  return token && [{ line: token.line, column: token.column }];
}

export function invalid(message: string, node?: ASTNode | Token): GatewayError {
  return new GatewayError('GRAPHQL_VALIDATION_FAILED', message, { locations: locationsOf(node) });
}

export const isInvalid = (error: unknown): error is GatewayError =>
  error instanceof GatewayError && error.code === 'GRAPHQL_VALIDATION_FAILED';

export function invalidIn({ name, node }: Selection, reason: string): GatewayError {
  return invalid(`In ${shortened(name)}, ${reason}.`, node);
}

/** A sentence to append, or nothing. */
export function suggestion(name: string, known: Iterable<string>): string {
  const meant = closestName(name, known);
  return meant === undefined || meant === name ? '' : ` Did you mean "${meant}"?`;
}

/** For a caller whom a resolver's `access` refuses. */
export function mayNotCall(field: string, canSignIn: boolean, node: ASTNode | undefined): GatewayError {
  const details = { isRequestError: true, locations: locationsOf(node) };
  return canSignIn
    ? new GatewayError('UNAUTHENTICATED', `Sign in to call ${field}.`, details)
    : new GatewayError('FORBIDDEN', `This caller may not call ${field}.`, details);
}

export function mutationsDisabled(): GatewayError {
  return new GatewayError('MUTATIONS_DISABLED', 'Mutations are switched off (ALLOW_MUTATIONS).');
}

export function tooManyTokens(limit: number): GatewayError {
  const message = `The request has more than ${limit} tokens, counting each fragment wherever it is used (MAX_TOKENS).`;
  return new GatewayError('TOO_MANY_TOKENS', message);
}

/** Dgraph would run it once, as a query, and the caller would wait for updates that never come. */
export function refuseSubscription(type: string): void {
  if (type === 'subscription')
    throw invalid('A subscription needs a WebSocket, or Accept: text/event-stream.');
}
