/** From RFC 6455 and the GraphQL over WebSocket protocol. */
export const CloseCode = {
  normal: 1000,
  messageTooBig: 1009,
  tryAgainLater: 1013,
  badRequest: 4400,
  unauthorized: 4401,
  forbidden: 4403,
  subprotocolNotAcceptable: 4406,
  initialisationTimeout: 4408,
  subscriberAlreadyExists: 4409,
  tooManyInitialisations: 4429,
  internalServerError: 4500,
} as const;
